//! The timers that only this scheme needs: an expiry small enough for every gradient, and a retry that can stop.

use fastrand::Rng;

use crate::{
    Instant,
    time::{MINUTE, Millis, SECOND, no_later_than},
    timer::{about, clamp_timer},
};

/// Nothing lives longer, so an expiry that is further off has passed, or is corrupt.
const LONGEST: Millis = 21 * MINUTE;

/// The second at which something ends, modulo 2^16. Its owner must drop it within some hours of that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Expiry(pub(super) u16);

impl Expiry {
    pub(super) fn at(time: Instant) -> Self {
        Self(time.as_millis().div_euclid(SECOND) as u16)
    }

    /// Whether the expiry is still to come, and at most `most` ahead.
    pub(super) fn is_within(self, now: Instant, most: Millis) -> bool {
        (1..=most / SECOND + 1).contains(&Millis::from(self.0.wrapping_sub(Self::at(now).0)))
    }

    pub(super) fn is_ahead(self, now: Instant) -> bool {
        self.is_within(now, LONGEST)
    }
}

/// A timer that fires at gaps that double from `MIN` to `MAX`, for as long as it is needed.
#[derive(Debug, Default)]
pub(super) struct Retry<const MIN: Millis, const MAX: Millis> {
    pub(super) at: Option<Instant>,
    pub(super) gap: Millis,
}

impl<const MIN: Millis, const MAX: Millis> Retry<MIN, MAX> {
    /// Starts the timer if it is needed and not running, and stops it if it is not needed.
    pub(super) fn run_if(&mut self, is_needed: bool, now: Instant, rng: &mut Rng) {
        if !is_needed {
            *self = Self::default();
        } else if self.at.is_none() {
            self.gap = self.gap.saturating_mul(2).clamp(MIN, MAX);
            self.at = Some(now + about(rng, self.gap));
        }
    }

    /// Starts again from the shortest gap, and fires no later than `at`.
    pub(super) fn hasten(&mut self, at: Instant) {
        self.gap = 0;
        no_later_than(&mut self.at, at);
    }

    pub(super) fn take_due(&mut self, now: Instant) -> bool {
        self.at.take_if(|at| *at <= now).is_some()
    }

    pub(super) fn audit(&mut self, now: Instant) {
        clamp_timer(&mut self.at, now + MAX);
    }
}
