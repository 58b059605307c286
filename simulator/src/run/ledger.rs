//! Which samples were expected, and which of them arrived.
//!
//! What is expected follows from the scenario and from which nodes it has killed, and never from the protocol's own state.

use std::collections::HashMap;
use std::ops::Range;

use catchment_protocol::{Attribute, Interest, InterestTag, NodeId, Partial, PartialReading, Reading, Value};

use super::aggregates::Results;
use crate::Scenario;
use crate::agenda::{MILLISECOND, Micros};
use crate::report::AggregateReport;
use crate::world::{Arrival, ON_TIME, World, due_time};

/// One interest's samples in the window.
struct InterestLedger {
    index: usize,
    interest: Interest,
    attribute: Attribute,
    start: Micros,
    interval: Micros,
    samples: Range<u64>,
    /// For each station that is asked, then each sample: 0, or one more than the first copy's delay in milliseconds.
    delays: Vec<Option<Vec<u32>>>,
    /// By sink, node and sample / 64: a bit for each sample that has reached that sink.
    reached: HashMap<(usize, usize, u64), u64>,
    results: Option<Results>,
}

/// A node's sample, as it reached a sink alone or in a partial result.
struct Entry {
    interest: InterestTag,
    node: NodeId,
    sample: u32,
    /// Unknown within a partial result.
    value: Option<Value>,
}

/// A sample that was expected of a node.
pub(super) struct ExpectedSample {
    pub(super) interest: usize,
    pub(super) node: usize,
    pub(super) due: Micros,
    /// `None` if it never arrived.
    pub(super) delay_ms: Option<u32>,
}

pub(super) struct Ledger<'a> {
    scenario: &'a Scenario,
    interests: Vec<InterestLedger>,
    pub(super) duplicates: u64,
    pub(super) wrong_values: u64,
    pub(super) unasked: u64,
    /// For each station, the first copies that it took as a sink.
    pub(super) collected: Vec<u64>,
}

impl<'a> Ledger<'a> {
    pub(super) fn new(scenario: &'a Scenario, world: &World) -> Self {
        let ledger = |(index, interest): (usize, &Interest)| {
            let (attribute, start) = (scenario.interests[index].attribute.clone(), scenario.declarations[index].start);
            let interval = Micros::from(interest.interval_ms) * MILLISECOND;
            let end = scenario
                .window
                .end
                .saturating_sub(start)
                .min(interest.duration_ms.map_or(Micros::MAX, |ms| ms * MILLISECOND));
            let samples = scenario.window.start.saturating_sub(start).div_ceil(interval)..end.div_ceil(interval);
            let delays = (0..world.stations().len()).map(|station| {
                world.may_ask(index, station).then(|| vec![0; samples.end.saturating_sub(samples.start) as usize])
            });
            let (delays, results) = (delays.collect(), interest.aggregate.map(Results::new));
            InterestLedger {
                index,
                interest: interest.clone(),
                attribute,
                start,
                interval,
                samples,
                delays,
                reached: HashMap::new(),
                results,
            }
        };
        let interests = world.interests().iter().enumerate().map(ledger).collect();
        let collected = vec![0; world.stations().len()];
        Self { scenario, interests, duplicates: 0, wrong_values: 0, unasked: 0, collected }
    }

    pub(super) fn enter(&mut self, world: &World, &Arrival { at, sink, reading }: &Arrival) {
        let Reading { interest, node, sample, hops, value } = reading;
        // As at a gateway, a plain reading joins its interest's aggregate.
        if let Some(function) = self.ledger(interest).and_then(|ledger| ledger.interest.aggregate) {
            let reading = PartialReading { interest, sample, hops, partial: Partial::new(function, node, value) };
            return self.enter_partial(world, &Arrival { at, sink, reading });
        }
        self.enter_sample(world, at, sink, Entry { interest, node, sample, value: Some(value) });
    }

    pub(super) fn enter_partial(&mut self, world: &World, Arrival { at, sink, reading }: &Arrival<PartialReading>) {
        let PartialReading { interest, sample, ref partial, .. } = *reading;
        for node in partial.nodes() {
            self.enter_sample(world, *at, *sink, Entry { interest, node, sample, value: None });
        }
        if let Some(InterestLedger { interest, start, interval, results: Some(results), .. }) = self.ledger(interest) {
            results.add((due_time(interest, *start, sample, *at) - *start) / *interval, partial.clone());
        }
    }

    fn enter_sample(&mut self, world: &World, at: Micros, sink: usize, entry: Entry) {
        if self.record_sample(world, &Arrival { at, sink, reading: entry }).is_none()
            && self.scenario.window.contains(&at)
        {
            self.unasked += 1;
        }
    }

    fn ledger(&mut self, tag: InterestTag) -> Option<&mut InterestLedger> {
        self.interests.iter_mut().find(|ledger| ledger.interest.tag == tag)
    }

    /// Records a sample's arrival. `None` for a reading that nobody asked for, or that no node can have taken.
    fn record_sample(&mut self, world: &World, Arrival { at, sink, reading }: &Arrival<Entry>) -> Option<()> {
        let ledger = self.interests.iter_mut().find(|ledger| ledger.interest.tag == reading.interest)?;
        let node = world.stations().binary_search_by_key(&reading.node, |station| station.place.id).ok()?;
        let due = due_time(&ledger.interest, ledger.start, reading.sample, *at);
        let offset = due - ledger.start;
        if due > at + ON_TIME || ledger.interest.duration_ms.is_some_and(|ms| offset >= ms * MILLISECOND) {
            return None;
        }
        let owed = ledger.owed(self.scenario, world, node, due);
        let (sample, delays) = (offset / ledger.interval, ledger.delays[node].as_mut()?);
        if ledger.samples.contains(&sample) {
            let (value, delay) = (owed?, &mut delays[(sample - ledger.samples.start) as usize]);
            *ledger.reached.entry((*sink, node, sample / 64)).or_default() |= 1 << (sample % 64);
            if *delay == 0 {
                *delay = u32::try_from(at.saturating_sub(due) / MILLISECOND + 1).unwrap_or(u32::MAX);
                self.wrong_values += u64::from(reading.value.is_some_and(|given| given != value));
                self.collected[*sink] += 1;
            } else {
                self.duplicates += 1;
            }
        }
        Some(())
    }

    /// The distinct readings of an interest that reached a sink.
    pub(super) fn reached(&self, interest: usize, sink: usize) -> u64 {
        let words = self.interests[interest].reached.iter().filter(|((to, ..), _)| *to == sink);
        words.map(|(_, bits)| u64::from(bits.count_ones())).sum()
    }

    /// How an interest's aggregates came out, if it has any. The window must be over.
    pub(super) fn aggregate(&self, world: &World, interest: usize) -> Option<AggregateReport> {
        let ledger = &self.interests[interest];
        let owed = |sample| {
            let due = ledger.start + sample * ledger.interval;
            let asked = (0..ledger.delays.len()).filter(|&node| ledger.delays[node].is_some());
            let value =
                |node: usize| Some((world.stations()[node].place.id, ledger.owed(self.scenario, world, node, due)?));
            (sample, asked.filter_map(value).collect())
        };
        Some(ledger.results.as_ref()?.check(ledger.samples.clone().map(owed)))
    }

    /// Visits every sample that was expected in the window. The window must be over.
    pub(super) fn each_expected(&self, world: &World, mut visit: impl FnMut(ExpectedSample)) {
        for (interest, ledger) in self.interests.iter().enumerate() {
            for (node, delays) in ledger.delays.iter().enumerate() {
                for (sample, delay) in ledger.samples.clone().zip(delays.iter().flatten()) {
                    let due = ledger.start + sample * ledger.interval;
                    if ledger.owed(self.scenario, world, node, due).is_some() {
                        visit(ExpectedSample { interest, node, due, delay_ms: delay.checked_sub(1) });
                    }
                }
            }
        }
    }
}

impl InterestLedger {
    /// The value that is expected of a node for this time, if any.
    fn owed(&self, scenario: &Scenario, world: &World, node: usize, due: Micros) -> Option<Value> {
        let value = scenario.value(node, &self.attribute, due)?;
        let is_asked = world.stations()[node].owes_at(due) && world.covered(self.index, node, due);
        (is_asked && self.interest.admits(value)).then_some(value)
    }
}
