//! The data cache: which exploratory data and readings have come lately, and which neighbours bring any.

use fastrand::Rng;
use heapless::Vec;

use super::{
    gradient::Cost,
    messages::{Event, NUMBERS},
    task::Key,
    timers::Expiry,
};
use crate::{
    Instant, NodeId,
    time::{Millis, SECOND},
    wire::record::RecordId,
};

/// Events that are remembered. A source whose event is forgotten too soon has to send another.
const EVENTS: usize = 24;
/// How long an event is kept, for a path to reach the node.
const EVENT_LIFE: Millis = 20 * SECOND;
/// Event numbers wrap. One that is ahead by this much or more is an old event that came late.
const OVERTAKEN: u8 = NUMBERS - 8;
/// Readings that are remembered. A few are enough, since any one that keeps coming back shows a loop.
const READINGS: usize = 12;
/// Upstream neighbours that are tracked. One that finds no room is never weakened, which costs nothing while it is
/// silent.
const UPSTREAMS: usize = 32;

/// The newest event of one source.
#[derive(Debug, Clone, Copy)]
pub(super) struct CachedEvent {
    pub(super) key: Key,
    pub(super) event: Event,
    /// The neighbour that brought the event first.
    pub(super) from: NodeId,
    pub(super) expiry: Expiry,
    pub(super) to_relay: bool,
    /// Whether a neighbour has reinforced this node for this event.
    pub(super) is_reinforced: bool,
    /// How many more times `from` may be reinforced for this event.
    pub(super) reinforcements: u8,
}

impl CachedEvent {
    /// Whether a node whose path has this cost should reinforce `from`.
    pub(super) fn deserves_reinforcement(&self, cost: Cost) -> bool {
        self.reinforcements > 0 && (self.is_reinforced || cost.saturating_add(self.event.delay) < self.event.cost_limit)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct CachedReading {
    pub(super) id: RecordId,
    pub(super) hops: u8,
    /// This node's next hop when the reading passed.
    pub(super) path: Option<NodeId>,
    /// Whether the reading has come back once. That alone is no loop: a second copy may have taken a longer route.
    pub(super) returned: bool,
}

/// An upstream neighbour: one that this node has reinforced, or gets readings from.
#[derive(Debug, Clone, Copy)]
pub(super) struct Upstream {
    pub(super) key: Key,
    pub(super) from: NodeId,
    /// The neighbour is weakened unless it brings new data by then. `None`: at once.
    pub(super) expiry: Option<Expiry>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Novelty {
    New,
    Copy,
    /// The reading left by the present path, and keeps coming back.
    Looped,
}

#[derive(Debug, Default)]
pub(super) struct Cache {
    pub(super) events: Vec<CachedEvent, EVENTS>,
    pub(super) readings: Vec<CachedReading, READINGS>,
    pub(super) upstreams: Vec<Upstream, UPSTREAMS>,
}

impl Cache {
    pub(super) fn event_mut(&mut self, key: Key, source: NodeId) -> Option<&mut CachedEvent> {
        self.events.iter_mut().find(|seen| (seen.key, seen.event.source) == (key, source))
    }

    /// Caches an event, and returns its entry if it is new. Of its copies, the one with the least delay counts as
    /// first.
    pub(super) fn see_event(&mut self, now: Instant, key: Key, from: NodeId, event: Event) -> Option<&mut CachedEvent> {
        if let Some(seen) = self.event_mut(key, event.source) {
            match event.number.wrapping_sub(seen.event.number) % NUMBERS {
                0 if event.delay < seen.event.delay => {
                    (seen.from, seen.event.delay) = (from, event.delay);
                    return None;
                }
                0 | OVERTAKEN.. => return None,
                _ => self.events.retain(|seen| (seen.key, seen.event.source) != (key, event.source)),
            }
        }
        if self.events.is_full() {
            let settled = self.events.iter().position(|seen| seen.reinforcements == 0 || !seen.event.urgent);
            self.events.remove(settled.unwrap_or(0));
        }
        // Nothing acknowledges a reinforcement, so a source that has no path gets a second one.
        let (expiry, reinforcements) = (Expiry::at(now + EVENT_LIFE), 1 + u8::from(event.urgent));
        self.events
            .push(CachedEvent { key, event, from, expiry, to_relay: false, is_reinforced: false, reinforcements })
            .ok()?;
        self.events.last_mut()
    }

    pub(super) fn see_reading(&mut self, id: RecordId, hops: u8, path: Option<NodeId>, rng: &mut Rng) -> Novelty {
        let passed = CachedReading { id, hops, path, returned: false };
        if let Some(known) = self.readings.iter_mut().find(|known| known.id == id) {
            let before = core::mem::replace(known, passed);
            known.returned = path.is_some() && before.path == path && hops > before.hops.saturating_add(1);
            return if known.returned && before.returned { Novelty::Looped } else { Novelty::Copy };
        }
        // A random entry is evicted, not the oldest, so that some outlast a slow trip round a loop.
        if self.readings.push(passed).is_err() {
            self.readings[rng.usize(..READINGS)] = passed;
        }
        Novelty::New
    }

    pub(super) fn has_reading_of(&self, source: NodeId) -> bool {
        self.readings.iter().any(|passed| passed.id.node == source)
    }

    pub(super) fn watch(&mut self, key: Key, from: NodeId, expiry: Option<Expiry>) {
        self.upstreams.retain(|upstream| (upstream.key, upstream.from) != (key, from));
        if self.upstreams.is_full() && expiry.is_none() {
            self.upstreams.remove(0);
        }
        let _ = self.upstreams.push(Upstream { key, from, expiry });
    }

    pub(super) fn audit(&mut self, now: Instant) {
        self.events.retain(|seen| seen.expiry.is_within(now, EVENT_LIFE));
        self.upstreams
            .iter_mut()
            .for_each(|upstream| upstream.expiry = upstream.expiry.filter(|until| until.is_ahead(now)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        InterestTag,
        testing::{at, id},
    };

    #[test]
    fn an_event_is_new_once_and_its_cheapest_copy_counts_as_the_first() {
        let mut cache = Cache::default();
        let mut check_reading = |from, number, delay| {
            let event = Event { source: id(9), number, urgent: false, pleading: false, delay, cost_limit: 100 };
            (cache.see_event(at(0), Key(1), id(from), event).is_some(), cache.events[0].from.get())
        };
        assert_eq!(
            [check_reading(1, 63, 8), check_reading(2, 63, 8), check_reading(3, 63, 4)],
            [(true, 1), (false, 1), (false, 3)]
        );
        assert_eq!([check_reading(4, 0, 12), check_reading(5, 63, 4)], [(true, 4), (false, 4)]);
    }

    #[test]
    fn a_second_copy_of_a_reading_is_no_loop_but_one_that_keeps_coming_back_is() {
        let (mut cache, mut rng) = (Cache::default(), Rng::with_seed(1));
        let reading = RecordId { tag: InterestTag(1), sample: 0, node: id(9) };
        let mut check_reading = |hops, path| cache.see_reading(reading, hops, Some(id(path)), &mut rng);
        assert_eq!(
            [check_reading(2, 1), check_reading(5, 1), check_reading(5, 1)],
            [Novelty::New, Novelty::Copy, Novelty::Copy]
        );
        assert_eq!(
            [check_reading(8, 2), check_reading(11, 2), check_reading(14, 2)],
            [Novelty::Copy, Novelty::Copy, Novelty::Looped]
        );
    }
}
