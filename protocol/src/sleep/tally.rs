//! Counts of successes and attempts, with a long memory.
//!
//! A sleeping node makes a few tries a minute, and pays for each change of parent. So it needs steadier estimates than
//! a node that is awake.

use crate::link::ONE;

/// The counts are halved past this. More would follow a change in the link more slowly.
const MEMORY: u16 = 256;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    good: u16,
    all: u16,
}

impl Tally {
    pub(super) fn with_failures(self, failures: u8) -> Self {
        Self { all: self.all.saturating_add(failures.into()), ..self }
    }

    /// Counts a run of failures, and the success that ended it, if there was one.
    pub(super) fn add(&mut self, failures: u8, has_succeeded: bool) {
        if self.all >= MEMORY {
            self.halve();
        }
        let success = u16::from(has_succeeded);
        *self = Self { good: self.good + success, all: self.with_failures(failures).all.saturating_add(success) };
    }

    pub(super) fn halve(&mut self) {
        *self = Self { good: self.good.div_ceil(2), all: self.all.div_ceil(2) };
    }

    pub(super) fn has_succeeded(self) -> bool {
        self.good > 0
    }

    /// The share of successes out of [`ONE`], as if `weight` more attempts had had the share `guess`.
    pub(super) fn share(self, guess: u32, weight: u32) -> u32 {
        (u32::from(self.good.min(self.all)) * ONE + guess * weight) / (u32::from(self.all) + weight)
    }

    #[cfg(feature = "scramble")]
    pub(super) fn random(chaos: &mut crate::scramble::Chaos) -> Self {
        Self { good: chaos.rng.u16(..MEMORY), all: chaos.rng.u16(..MEMORY) }
    }
}
