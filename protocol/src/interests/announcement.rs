//! When to broadcast one statement of a sink.

use fastrand::Rng;

use crate::{
    Instant,
    time::{Millis, SECOND, is_due, no_later_than},
    timer::{about, clamp_timer, up_to},
};

/// The waits before the last, the second and the first broadcast of a burst. The first is short, so that a new
/// statement crosses ten hops in under a second; the others outlast the collisions that the first causes.
const WAITS: [Millis; 3] = [3 * SECOND, 600, 100];
/// Answers to a CHECK are spread over this time, so that most of those who could answer hear that others have.
const ANSWER_SPREAD: Millis = 400;
/// Having heard the statement this often, a station leaves out its own broadcast, as in Trickle. Fewer would miss weak
/// neighbours.
const REDUNDANCY: u8 = 3;

#[derive(Debug, Clone, Default)]
pub(super) struct Announcement {
    at: Option<Instant>,
    /// Broadcasts to come after the one at `at`.
    more: u8,
    heard: u8,
    /// If set, the last broadcast is never suppressed, since some station may hear only this one.
    must_send: bool,
}

impl Announcement {
    /// Schedules three broadcasts of a new statement, none before `from`.
    pub(super) fn burst(from: Instant, rng: &mut Rng) -> Self {
        Self { at: Some(from + up_to(rng, WAITS[2])), more: 2, heard: 0, must_send: true }
    }

    /// Schedules one broadcast that is never suppressed.
    pub(super) fn relay(&mut self, at: Instant) {
        self.at.get_or_insert(at);
        self.must_send = true;
    }

    /// Schedules one broadcast, which is suppressed if enough neighbours send the statement first.
    pub(super) fn answer(&mut self, now: Instant, rng: &mut Rng) {
        if self.at.is_none() {
            self.heard = 0;
            no_later_than(&mut self.at, now + up_to(rng, ANSWER_SPREAD));
        }
    }

    /// Counts a neighbour's broadcast of the same statement.
    pub(super) fn heard_consistent(&mut self) {
        self.heard = self.heard.saturating_add(1);
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.at
    }

    /// Calls `write` if a broadcast is due. The broadcast stays due if `write` finds no room.
    pub(super) fn poll(&mut self, now: Instant, rng: &mut Rng, write: impl FnOnce() -> Option<()>) {
        if !is_due(self.at, now) {
            return;
        }
        let needed = self.heard < REDUNDANCY || (self.must_send && self.more == 0);
        if needed && write().is_none() {
            return;
        }
        *self = match self.more.min(2).checked_sub(1) {
            Some(more) => Self { at: Some(now + about(rng, WAITS[usize::from(more)])), more, heard: 0, ..*self },
            None => Self::default(),
        };
    }

    pub(super) fn audit(&mut self, now: Instant) {
        clamp_timer(&mut self.at, now + WAITS[0]);
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Announcement {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        *self =
            Self { at: chaos.timer(), more: chaos.rng.u8(..), heard: chaos.rng.u8(..), must_send: chaos.rng.bool() };
    }
}
