//! Evidence that a sink is alive, counted in rounds of refreshes.
//!
//! Interests lapse by these rounds and not by the clock. So they outlast any outage of the gateway, while one that
//! no living sink repeats is soon gone.

use super::{REFRESH, WAVE_GAP};
use crate::{Instant, timer::rein_in};

/// An interest lapses when it has missed this many rounds, the current one included. Fewer would clear an invented
/// interest sooner, and a real one more often by bad luck.
const LEASE_ROUNDS: usize = 4;

#[derive(Debug, Clone, Default)]
pub(super) struct Pulse {
    /// The last time at which a sink is known to have spoken.
    pub(super) latest: Option<Instant>,
    /// When the last rounds began, the newest first.
    rounds: [Option<Instant>; LEASE_ROUNDS],
}

impl Pulse {
    /// A sink spoke at that time. Tells whether this begins a round.
    pub(super) fn beat(&mut self, stated: Instant) -> bool {
        self.latest = self.latest.max(Some(stated));
        let begins = self.rounds[0].is_none_or(|began| stated - began >= WAVE_GAP);
        if begins {
            self.rounds.rotate_right(1);
            self.rounds[0] = Some(stated);
        }
        begins
    }

    /// Whether a whole round has passed without a statement being repeated.
    pub(super) fn doubts(&self, stated: Instant) -> bool {
        self.precedes(stated, 1)
    }

    pub(super) fn has_lapsed(&self, stated: Instant) -> bool {
        self.precedes(stated, LEASE_ROUNDS - 1)
    }

    fn precedes(&self, stated: Instant, round: usize) -> bool {
        self.rounds[round].is_some_and(|began| stated + (REFRESH - WAVE_GAP) < began)
    }

    pub(super) fn audit(&mut self, now: Instant) {
        rein_in(&mut self.latest, now);
        let mut latest = self.latest;
        for round in &mut self.rounds {
            *round = (*round).min(latest);
            latest = round.map(|began| began - WAVE_GAP);
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Pulse {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        *self = Self { latest: chaos.timer(), rounds: core::array::from_fn(|_| chaos.timer()) };
    }
}
