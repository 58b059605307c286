//! A simulated field with a tap on each dongle, and the comparison of what it was told with what is stored.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use catchment_test_kit::{Desk, Process, until};
use jiff::Timestamp;
use serde_json::json;

use super::{
    Machine,
    air::{Air, Reading},
    forged::ForgedNode,
    tap::Tap,
};

/// The sink on the first dongle. Others count on from it.
const FIRST_SINK: usize = 900;
/// How long acknowledged readings may take to reach a database that is up.
const SETTLING: Duration = Duration::from_secs(60);

pub(crate) fn grid(nodes: usize, sinks: &[u16]) -> String {
    format!("sinks = {sinks:?}\nfield = {{ layout = 'grid', nodes = {nodes}, loss = 0.05 }}\n")
}

pub(crate) struct Field {
    taps: Vec<Tap>,
    interests: Vec<Posted>,
    _process: Process,
    _desk: Desk,
}

pub(crate) struct Posted {
    pub(crate) id: i64,
    pub(crate) start: Timestamp,
    interval_ms: i64,
}

impl Field {
    pub(crate) fn start(scenario: &str, sinks: u16) -> Self {
        let desk = Desk::new();
        let process = desk.field(scenario, sinks);
        let taps = (0..sinks).map(|sink| Tap::on(&desk.port(sink))).collect();
        Self { taps, interests: Vec::new(), _process: process, _desk: desk }
    }

    /// The flag that gives a gateway this dongle.
    pub(crate) fn radio(&self, sink: usize) -> String {
        format!("--radio=spinel://{}?baud=115200&flow=none&id={}", self.taps[sink].port.display(), FIRST_SINK + sink)
    }

    pub(crate) fn post(&mut self, machine: &Machine, attribute: &str, interval_ms: i64, routing: &str) -> &Posted {
        let interest = json!({"attribute": attribute, "interval": format!("{interval_ms}ms"), "routing": routing});
        let answer = machine.gateway().send("POST", "/api/v1/interests", interest);
        assert_eq!(answer.status, 201, "{}", answer.text);
        let (id, start) = (answer.json()["id"].as_i64(), answer.json()["start"].as_str().unwrap().parse());
        self.interests.push(Posted { id: id.unwrap(), start: start.unwrap(), interval_ms });
        self.interests.last().unwrap()
    }

    /// A further node beside the first sink. Use each id once, or its packets count as replays.
    pub(crate) fn forge(&self, id: u16) -> ForgedNode<'_> {
        ForgedNode { tap: &self.taps[0], sink: FIRST_SINK as u16, id, counter: 0 }
    }

    /// The tag on the air of the only interest that has been answered.
    pub(crate) fn tag(&self) -> u32 {
        self.air(0, |air| air.acknowledged.first().unwrap().tag)
    }

    pub(crate) fn air<T>(&self, sink: usize, look: impl FnOnce(&Air) -> T) -> T {
        look(&self.taps[sink].air())
    }

    /// Readings that two sinks have acknowledged count twice.
    pub(crate) fn acknowledged(&self) -> usize {
        self.taps.iter().map(|tap| tap.air().acknowledged.len()).sum()
    }

    #[track_caller]
    pub(crate) fn await_more(&self, readings: usize) {
        let goal = self.acknowledged() + readings;
        until("more readings to be acknowledged", || self.acknowledged() >= goal);
    }

    /// Returns at the moment of the next ACK, when a missing write or sync would show best, or after a second.
    pub(crate) fn await_ack(&self) {
        self.taps[0].await_ack(Duration::from_secs(1));
    }

    /// The acknowledged readings that the store lacks right now. Panics if it holds one twice.
    #[track_caller]
    pub(crate) fn missing(&self, machine: &Machine) -> Vec<Reading> {
        self.lacking(self.all_acknowledged(), machine)
    }

    /// The readings acknowledged so far that the store lacks even when the journal has passed them on.
    #[track_caller]
    pub(crate) fn lost(&self, machine: &Machine) -> Vec<Reading> {
        let (acknowledged, since) = (self.all_acknowledged(), Instant::now());
        until("the journal to be forwarded", || {
            let waited = since.elapsed().as_secs_f64();
            machine.gateway().metric("journal_oldest_age_seconds") < waited
        });
        self.lacking(acknowledged, machine)
    }

    /// Checks that every reading acknowledged so far reaches the store, once and with its value. Gives their number.
    #[track_caller]
    pub(crate) fn assert_all_stored(&self, machine: &Machine) -> usize {
        let (mut missing, since) = (self.all_acknowledged(), Instant::now());
        let acknowledged = missing.len();
        assert!(acknowledged > 0);
        until("all readings to be stored", || {
            missing = self.lacking(std::mem::take(&mut missing), machine);
            missing.is_empty() || since.elapsed() > SETTLING
        });
        assert!(missing.is_empty(), "{} of {acknowledged} readings are lost, such as {:?}", missing.len(), missing[0]);
        acknowledged
    }

    fn all_acknowledged(&self) -> Vec<Reading> {
        self.taps.iter().flat_map(|tap| tap.air().acknowledged.clone()).collect()
    }

    fn lacking(&self, mut readings: Vec<Reading>, machine: &Machine) -> Vec<Reading> {
        let (mut stored, mut places) = (BTreeSet::new(), BTreeSet::new());
        for &Posted { id, start, interval_ms } in &self.interests {
            let tag = format!("(SELECT tag FROM interests WHERE id = {id})");
            for (time, node, value, tag) in machine.store.rows(&machine.data_dir(), id, "node", &tag) {
                let age_ms = time.as_millisecond() - start.as_millisecond();
                assert_eq!(age_ms % interval_ms, 0, "no sample was due at {time}");
                let (tag, node, sample) = (tag as u32, node as u16, (age_ms / interval_ms) as u32);
                assert!(places.insert((tag, node, time)), "node {node}'s reading of {time} is stored twice");
                stored.insert(Reading { tag, node, sample, value: value.to_bits() });
            }
        }
        readings.retain(|reading| !stored.contains(reading));
        readings
    }
}
