//! The lowest cost that a node has lately had to each sink. It ends the loops that are too long for an ADVERT to show.
//!
//! A bound expires only after a newer statement shows that some sink is alive. So with no live sink, costs that count
//! up round a loop soon hit the ceiling, and the nodes stop sending.

use heapless::Vec;

use super::{
    advert::{Cost, FRAME},
    candidates::{Candidate, MIN_LINK},
};
use crate::{
    Instant, NodeId,
    time::{MINUTE, Millis},
};

/// Sinks that are remembered. A node seldom lies between more.
const SINKS: usize = 3;
/// A cost may rise to twice its lowest and this much. Less would end a loop sooner, and make a long detour wait for
/// the next round of refreshes.
const HEADROOM: Cost = 32 * FRAME;
/// A bound expires once a sink has made a statement at least this long after it was set.
const LIFETIME: Millis = MINUTE;

#[derive(Debug, Clone, Copy)]
pub(super) struct Bound {
    pub(super) sink: NodeId,
    pub(super) lowest: Cost,
    pub(super) since: Instant,
}

#[derive(Debug, Default)]
pub(super) struct Bounds(pub(super) Vec<Bound, SINKS>);

impl Bounds {
    fn lowest(&self, sink: NodeId) -> Option<Cost> {
        self.0.iter().find(|bound| bound.sink == sink).map(|bound| bound.lowest)
    }

    /// Whether the candidate is sure not to be a descendant of this node. Every descendant costs at least one link more
    /// than the node's lowest cost.
    pub(super) fn is_feasible(&self, candidate: &Candidate) -> bool {
        self.lowest(candidate.advert.sink).is_none_or(|lowest| candidate.advert.cost < lowest.saturating_add(MIN_LINK))
    }

    pub(super) fn is_below_ceiling(&self, candidate: &Candidate) -> bool {
        let ceiling = |lowest: Cost| lowest.saturating_mul(2).saturating_add(HEADROOM);
        candidate.advert.cost < self.lowest(candidate.advert.sink).map_or(Cost::MAX, ceiling)
    }

    /// Records the cost that the node has now.
    pub(super) fn record(&mut self, now: Instant, sink: NodeId, cost: Cost) {
        let held = self.0.iter().position(|bound| bound.sink == sink).map(|index| self.0.remove(index));
        let bound = held
            .map_or(Bound { sink, lowest: cost, since: now }, |held| Bound { lowest: held.lowest.min(cost), ..held });
        self.0.truncate(SINKS - 1);
        let _ = self.0.insert(0, bound);
    }

    /// Drops the bounds that are corrupt, or [`LIFETIME`] older than the latest statement of any sink.
    pub(super) fn expire(&mut self, now: Instant, last_statement: Option<Instant>) {
        self.0.retain(|bound| {
            bound.since <= now && last_statement.is_none_or(|last_statement| last_statement - bound.since < LIFETIME)
        });
    }
}
