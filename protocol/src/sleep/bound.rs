//! The fewest hops and the lowest price that a node has lately offered, which keep it from choosing a descendant.
//!
//! Each descendant offers more of both, even if it has yet to hear of a change. So a route with less of either cannot
//! lead through the node. This is the feasibility condition of EIGRP and Babel, with time in place of sequence numbers.

use crate::{
    device::{TICKS_PER_SECOND, Ticks},
    wire::sleep::OfferedRoute,
};

/// No route is longer. It ends any loop that the other checks miss.
const MAX_HOPS: u8 = 62;
/// A route that grows by this many hops within minutes is counting up round a loop.
const MAX_DETOUR: u8 = 12;
/// An offer is remembered for one to two of these periods. Shorter would allow a longer route sooner, and more loops.
const PERIOD: Ticks = 90 * TICKS_PER_SECOND;

#[derive(Debug, Clone, Copy)]
struct Lowest {
    hops: u8,
    price: u16,
}

impl Lowest {
    const NONE: Self = Self { hops: u8::MAX, price: u16::MAX };

    fn with(self, other: Self) -> Self {
        Self { hops: self.hops.min(other.hops), price: self.price.min(other.price) }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Bound {
    /// Of the period that began at `since`, and of the one before.
    present: Lowest,
    previous: Lowest,
    since: Ticks,
}

impl Default for Bound {
    fn default() -> Self {
        Self { present: Lowest::NONE, previous: Lowest::NONE, since: 0 }
    }
}

impl Bound {
    /// Notes the route that the node offers now.
    pub(super) fn record(&mut self, now: Ticks, route: OfferedRoute) {
        if !(0..PERIOD).contains(&(now - self.since)) {
            *self = Self { present: Lowest::NONE, previous: self.present, since: now };
        }
        self.present = self.present.with(Lowest { hops: route.hops, price: route.price });
    }

    /// Whether the node may keep a parent that offers this route.
    pub(super) fn is_below_ceiling(&self, route: OfferedRoute) -> bool {
        route.hops < self.present.with(self.previous).hops.saturating_add(MAX_DETOUR).min(MAX_HOPS)
    }

    /// Whether the node may take a new parent that offers this route.
    pub(super) fn admits(&self, route: OfferedRoute) -> bool {
        let lowest = self.present.with(self.previous);
        self.is_below_ceiling(route) && (route.hops <= lowest.hops || route.price < lowest.price)
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Bound {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        let mut lowest = || Lowest { hops: chaos.rng.u8(..), price: chaos.rng.u16(..) };
        (self.present, self.previous) = (lowest(), lowest());
        self.since = chaos.ticks();
    }
}
