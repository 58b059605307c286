//! What the MAC of a sleeping node needs of the node: its turns, its records, and a place for its route.

use heapless::Vec;

use super::{Node, holding};
use crate::{
    Instant, Link, ListenPeriod, NodeId,
    custody::{Handling, MAX_HOLD},
    interests::{Entry, Interests},
    model::report::MAX_LINKS,
    routing::ALL_TARGETS,
    time::{MINUTE, Millis},
    wire::{
        message::{Ack, Offer},
        packet::Messages,
        record::RecordId,
        sleep::OfferedRoute,
    },
};

/// A record counts as backlog when it is this much later than its interest allows.
const BACKLOG_AGE: Millis = 4 * MINUTE;
/// A routine health report waits for a wave that passes within this time.
const HEALTH_MAX_WAIT: Millis = 16 * MINUTE;

/// What a node that keeps slots says of itself in its status.
#[derive(Debug, Clone)]
pub(crate) struct Duty {
    pub(crate) sleeps: bool,
    pub(crate) listen_period: ListenPeriod,
    pub(crate) capacity_mah: Option<u16>,
    pub(crate) current_tenths_ua: Option<u32>,
    /// An awake station that was overheard asking for a route.
    pub(crate) stranded: Option<NodeId>,
    /// The links to the parent and the spares, while the route leads through slots.
    pub(crate) links: Vec<Link, MAX_LINKS>,
}

impl Duty {
    pub(crate) fn new(sleeps: bool, listen_period: ListenPeriod, capacity_mah: Option<u16>) -> Self {
        Self { sleeps, listen_period, capacity_mah, current_tenths_ua: None, stranded: None, links: Vec::new() }
    }
}

fn is_backlog(interests: &Interests, now: Instant, id: RecordId) -> bool {
    interests.get(id.tag).is_some_and(|it| now - it.time_of(id.sample, now) > it.max_delay.min(MAX_HOLD) + BACKLOG_AGE)
}

impl Node {
    /// Makes this the node of a device that keeps slots. If it sleeps, it then sends nothing by itself.
    pub(crate) fn keep_slots(&mut self, duty: Option<Duty>) {
        self.health.sleeps = duty.as_ref().is_some_and(|duty| duty.sleeps);
        self.station.keep_slots(duty.is_some(), self.health.sleeps);
        self.duty = duty;
    }

    pub(crate) fn battery(&self) -> Option<u8> {
        self.health.battery
    }

    /// Whether the host holds more records than the queue has room for.
    pub(crate) fn has_backlog(&self) -> bool {
        self.health.backlog.is_some_and(|records| records > 0)
    }

    /// Whether records pile up, or have waited for minutes.
    pub(crate) fn is_behind(&self, now: Instant) -> bool {
        self.custody.is_filling() || self.custody.first_due(|_| true).is_some_and(|due| now - due > BACKLOG_AGE)
    }

    /// Its route, if that leads through stations that never sleep.
    pub(crate) fn awake_route(&self) -> Option<OfferedRoute> {
        self.station.awake_route()
    }

    pub(crate) fn set_slot_route(&mut self, now: Instant, route: Option<OfferedRoute>, links: Vec<Link, MAX_LINKS>) {
        if let Some(duty) = &mut self.duty {
            duty.links = links;
        }
        let (router, mut cx) = self.station.routing(now);
        router.auto.set_slot_route(&mut cx, route);
        self.propagate_changes(now);
    }

    fn turn(&self, entry: &Entry) -> Millis {
        self.station.router.auto.turn(entry.max_delay.min(MAX_HOLD))
    }

    /// The node's next turn in a wave that has something for it to send: a sample that it has yet to take, or the
    /// records of a child that is due at `child`.
    pub(crate) fn next_turn(&self, now: Instant, child: Option<Instant>) -> Option<Instant> {
        let interests = &self.station.interests;
        let own = self.sampler.upcoming().filter_map(|(tag, due)| Some(due + self.turn(interests.get(tag)?)));
        let relayed = interests.iter().filter_map(|entry| {
            let first = entry.start + self.turn(entry);
            let sample = ((child? - first).div_euclid(entry.interval) + 1).max(0).saturating_mul(entry.interval);
            entry.end.is_none_or(|end| entry.start + sample < end).then_some(first + sample)
        });
        own.chain(relayed).min().map(|turn| turn.max(now))
    }

    /// Whether a wave passes soon enough for routine health reports to wait for it.
    pub(crate) fn has_waves(&self, now: Instant) -> bool {
        self.next_turn(now, None).is_some_and(|turn| turn - now <= HEALTH_MAX_WAIT)
    }

    /// When a record is first due. Routine health reports do not count if the next turn is near enough for them.
    pub(crate) fn first_due(&self, now: Instant, turn: Option<Instant>) -> Option<Instant> {
        let has_wave = turn.is_some_and(|turn| turn - now <= HEALTH_MAX_WAIT);
        let may_wait = has_wave || self.route().is_some_and(|route| route.hops == 1);
        self.custody.first_due(|id| may_wait && id.sample & holding::URGENT == 0)
    }

    pub(crate) fn write_last_send(&mut self, now: Instant, out: &mut Messages) -> Option<()> {
        self.custody.write_last_send(out, |id| is_backlog(&self.station.interests, now, id))
    }

    /// Takes the records of a sleeping child. Gives their ACK.
    pub(crate) fn take_from_sleeper(&mut self, now: Instant, offer: &Offer<'_>) -> Ack {
        take_from_sleeper(&mut self.station, &mut self.custody, now, offer).0
    }

    /// Notes an awake station that asks for a route, which a sleeping node cannot give it.
    pub(crate) fn note_stranded(&mut self, now: Instant, id: NodeId) {
        if self.duty.as_mut().is_some_and(|duty| duty.stranded.replace(id).is_none()) {
            self.report_soon(now);
        }
    }

    pub(crate) fn report_soon(&mut self, now: Instant) {
        self.health.note_change(now, &mut self.station.rng);
    }
}

pub(super) fn take_from_sleeper<const N: usize>(
    station: &mut crate::station::Station<N>,
    custody: &mut crate::custody::Custody,
    now: Instant,
    offer: &Offer<'_>,
) -> (Ack, bool) {
    let mut stats = station.stats;
    let taken = custody.take_from_sleeper(offer, &mut stats, |record| {
        let (routing, _) = station.admit(now, record, None);
        let handling = Handling { due: holding::due(station, now, record), routing, targets: ALL_TARGETS };
        (handling, is_backlog(&station.interests, now, record.id))
    });
    station.stats = stats;
    taken
}
