//! Evidence that a sink is alive, counted in rounds of refreshes.
//!
//! Interests lapse by these rounds and not by the clock. So they outlast any outage of the gateway, while one that
//! no living sink repeats is soon gone.

use super::{MIN_ROUND_GAP, REFRESH};
use crate::{Instant, timer::clamp_timer};

/// An interest lapses when it has missed this many rounds, the current one included. Fewer would clear an invented
/// interest sooner, and a real one more often by bad luck.
const LEASE_ROUNDS: usize = 4;

#[derive(Debug, Clone, Default)]
pub(super) struct Rounds {
    /// When the latest statement that we know of was made, by any sink.
    pub(super) latest: Option<Instant>,
    /// When the last rounds began, the newest first.
    starts: [Option<Instant>; LEASE_ROUNDS],
}

impl Rounds {
    /// Notes that a sink made a statement at that time. Returns whether this begins a round.
    pub(super) fn note_statement(&mut self, stated: Instant) -> bool {
        self.latest = self.latest.max(Some(stated));
        let begins = self.starts[0].is_none_or(|began| stated - began >= MIN_ROUND_GAP);
        if begins {
            self.starts.rotate_right(1);
            self.starts[0] = Some(stated);
        }
        begins
    }

    /// Whether a whole round has passed without a refresh of the statement made at `stated`.
    pub(super) fn has_missed_round(&self, stated: Instant) -> bool {
        self.precedes(stated, 1)
    }

    pub(super) fn has_lapsed(&self, stated: Instant) -> bool {
        self.precedes(stated, LEASE_ROUNDS - 1)
    }

    fn precedes(&self, stated: Instant, round: usize) -> bool {
        self.starts[round].is_some_and(|began| stated + (REFRESH - MIN_ROUND_GAP) < began)
    }

    pub(super) fn audit(&mut self, now: Instant) {
        clamp_timer(&mut self.latest, now);
        let mut latest = self.latest;
        for round in &mut self.starts {
            *round = (*round).min(latest);
            latest = round.map(|began| began - MIN_ROUND_GAP);
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Rounds {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        *self = Self { latest: chaos.timer(), starts: core::array::from_fn(|_| chaos.timer()) };
    }
}
