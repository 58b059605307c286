//! Whether a link loses its frames in bursts, as under interference, or each by itself.
//!
//! In a burst a quick retry fails too. So the quick retries that succeed are compared with those that would, if they
//! were as good as first tries.

use super::tally::Tally;
use crate::{
    device::{TICKS_PER_SECOND, Ticks},
    link::ONE,
};

/// A try this soon after a failed one is a quick retry.
const QUICK: Ticks = TICKS_PER_SECOND / 5;
/// Only so many in a row are counted, since a parent that has answered soon stops listening.
const COUNTED_RETRIES: u8 = 2;
/// A link is bursty if its quick retries do this many times worse than they should. Lost answers alone can halve them.
const SHORTFALL: u32 = 4;
/// The sums are halved past this many expected successes.
const MEMORY: u32 = 24 * ONE;

#[derive(Debug, Clone, Default)]
pub(super) struct Burstiness {
    first_tries: Tally,
    /// The low bits of the time of the last try, if it failed, and the quick retries before it.
    failed: Option<(u32, u8)>,
    /// The successes of quick retries, in units of 1/[`ONE`].
    expected: u16,
    actual: u16,
}

impl Burstiness {
    /// Counts a try, and tells whether it was a quick retry.
    pub(super) fn count(&mut self, now: Ticks, has_succeeded: bool) -> bool {
        let quick = self.failed.filter(|(at, _)| Ticks::from((now as u32).wrapping_sub(*at)) < QUICK);
        let retries = quick.map_or(0, |(_, retries)| retries.saturating_add(1));
        self.failed = (!has_succeeded).then_some((now as u32, retries));
        if retries == 0 {
            self.first_tries.add((!has_succeeded).into(), has_succeeded);
        } else if retries <= COUNTED_RETRIES {
            if u32::from(self.expected) >= MEMORY {
                (self.expected, self.actual) = (self.expected / 2, self.actual / 2);
            }
            self.expected += self.first_tries.share(0, 1) as u16;
            self.actual = self.actual.saturating_add(if has_succeeded { ONE as u16 } else { 0 });
        }
        retries > 0
    }

    /// Adds a little of what is known of another link, if this one has hardly been tried.
    pub(super) fn presume(&mut self, other: &Self) {
        if other.is_bursty() && self.actual == 0 {
            self.expected = self.expected.max((SHORTFALL * ONE) as u16);
        }
    }

    pub(super) fn is_bursty(&self) -> bool {
        u32::from(self.expected) > SHORTFALL * (u32::from(self.actual) + ONE / 2)
    }

    /// The tries that followed no failure closely. Unlike all tries, they show how often such a link is good.
    pub(super) fn first_tries(&self) -> Tally {
        self.first_tries
    }

    #[cfg(feature = "scramble")]
    pub(super) fn random(chaos: &mut crate::scramble::Chaos) -> Self {
        let (expected, actual) = (chaos.rng.u16(..), chaos.rng.u16(..));
        Self { first_tries: Tally::random(chaos), failed: None, expected, actual }
    }
}
