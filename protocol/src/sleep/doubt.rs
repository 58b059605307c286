//! Keeps a field whose sink has gone from passing its last routes round in circles.
//!
//! Each route says how long ago its sink was last heard on it. A node that has reason to think the sink gone takes only
//! a route on which it has been heard since. That word spreads slowly in a quiet field, so an ordinary repair does
//! without it.

use crate::{
    NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    wire::sleep::OfferedRoute,
};

/// The step of a route's age. Each hop rounds up, so that a route grows older in a loop.
const AGE_STEP: Ticks = 4 * TICKS_PER_SECOND;
/// A doubt ends when no route could be older than it.
const LIFETIME: Ticks = u8::MAX as Ticks * AGE_STEP;
/// Losing this many routes to one sink within that time is a reason too. Fewer would slow an ordinary repair.
const LOSSES: u8 = 3;

/// The age of a route that had `age` when it was heard at `heard`.
pub(super) fn age_at(now: Ticks, heard: Ticks, age: u8) -> u8 {
    age.saturating_add(((now - heard).max(0) / AGE_STEP + 1).try_into().unwrap_or(u8::MAX))
}

#[derive(Debug, Clone, Copy)]
struct Losses {
    sink: NodeId,
    first: Ticks,
    count: u8,
    is_sink_away: bool,
}

#[derive(Debug, Default)]
pub(super) struct Doubt(Option<Losses>);

impl Doubt {
    /// Notes the loss of a route. `is_sink_away`: the sink itself has fallen silent, or the parent says so.
    pub(super) fn note_loss(&mut self, now: Ticks, sink: NodeId, is_sink_away: bool) {
        self.0.take_if(|losses| losses.sink != sink);
        let losses = self.0.get_or_insert(Losses { sink, first: now, count: 0, is_sink_away });
        losses.count = losses.count.saturating_add(1);
        losses.is_sink_away |= is_sink_away;
    }

    /// Whether a route that was heard at `heard` may be taken.
    pub(super) fn admits(&self, route: OfferedRoute, heard: Ticks) -> bool {
        let doubt =
            self.0.filter(|losses| losses.sink == route.sink && (losses.is_sink_away || losses.count >= LOSSES));
        doubt.is_none_or(|losses| heard - Ticks::from(route.age) * AGE_STEP >= losses.first)
    }

    /// Ends the doubt if the node's own route shows that the sink has been heard since.
    pub(super) fn note_route(&mut self, route: OfferedRoute, heard: Ticks) {
        self.0.take_if(|losses| losses.sink == route.sink && heard - Ticks::from(route.age) * AGE_STEP >= losses.first);
    }

    pub(super) fn is_sink_away(&self) -> bool {
        self.0.is_some_and(|losses| losses.is_sink_away)
    }

    pub(super) fn audit(&mut self, now: Ticks) {
        self.0.take_if(|losses| !(0..LIFETIME).contains(&(now - losses.first)));
    }
}
