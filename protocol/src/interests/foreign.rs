//! Foreign interests: those that a sink hears of but did not declare.
//!
//! Each belongs to another gateway, or was invented by corrupt state. A gateway soon confirms its interest by repeating
//! it, and nothing repeats an invented one, so a sink clears what is not confirmed. If it is wrong, the owner hears the
//! CLEAR and states the interest again.

use heapless::Vec;

use super::{REFRESH, cache::REPEAT_GAP, originating::CONFIRMATION_DELAY};
use crate::{
    Instant, InterestTag, MAX_INTERESTS,
    time::{Millis, SECOND},
};

/// The time that a confirmation is given to arrive. Less would end invented interests sooner, and clear real ones more
/// often.
const CONFIRMATION_TIMEOUT: Millis = 20 * SECOND;
/// A foreign interest that has not been repeated for this long has lapsed on the nodes too, and is forgotten.
const MEMORY: Millis = 5 * REFRESH;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Unconfirmed,
    Cleared,
    /// Its sink has repeated it, so this sink leaves it to lapse by rounds.
    Confirmed,
}

#[derive(Debug, Clone)]
struct ForeignInterest {
    tag: InterestTag,
    state: State,
    /// When the statement that this entry rests on was made.
    stated: Instant,
    /// When the wait for a confirmation ends, or else when the entry is forgotten.
    until: Instant,
}

#[derive(Debug, Default)]
pub(super) struct ForeignInterests {
    /// Has room for a full cache of real interests, and as many invented ones.
    known: Vec<ForeignInterest, { if cfg!(feature = "sink") { 2 * MAX_INTERESTS } else { 0 } }>,
    /// When the radio came up.
    up: Option<Instant>,
    /// The interest of the last INTEREST received, and its start.
    pub(super) last: Option<(InterestTag, Instant)>,
}

impl ForeignInterests {
    pub(super) fn new(now: Instant) -> Self {
        Self { up: Some(now), ..Self::default() }
    }

    pub(super) fn radio_up(&mut self, now: Instant) {
        self.up = Some(now);
        self.known.retain(|entry| entry.state != State::Unconfirmed);
    }

    /// Notes a statement on an interest that this sink does not hold. `is_refuted`: the sink holds a tombstone for it.
    /// Returns whether the sink cleared the interest by mistake.
    pub(super) fn hear(&mut self, now: Instant, tag: InterestTag, stated: Instant, is_refuted: bool) -> bool {
        let confirmed = ForeignInterest { tag, state: State::Confirmed, stated, until: now + MEMORY };
        // If the statement is too old for its confirmation to be still on the way, only the next round can confirm it.
        let until =
            if now - stated < 2 * CONFIRMATION_DELAY { now } else { now.max(stated + REFRESH) } + CONFIRMATION_TIMEOUT;
        let unconfirmed = ForeignInterest { state: State::Unconfirmed, until, ..confirmed };
        match self.known.iter_mut().find(|entry| entry.tag == tag) {
            Some(known) if stated - known.stated >= REPEAT_GAP => {
                return core::mem::replace(known, confirmed).state == State::Cleared;
            }
            _ if is_refuted => {}
            // The full cache has evicted its tombstone, so the wait begins again.
            Some(known) if known.state == State::Cleared => *known = unconfirmed,
            Some(_) => {}
            None => {
                // An interest from before the radio came up counts as confirmed: this sink missed the confirmation, and
                // the owner may be down now.
                let is_older =
                    self.up.is_some_and(|up| stated < up + CONFIRMATION_DELAY && (0..MEMORY).contains(&(now - up)));
                self.add(if is_older { confirmed } else { unconfirmed });
            }
        }
        false
    }

    fn add(&mut self, entry: ForeignInterest) {
        if let Err(entry) = self.known.push(entry)
            && let Some(least) =
                self.known.iter_mut().filter(|it| it.state != State::Unconfirmed).min_by_key(|it| it.until)
        {
            *least = entry;
        }
    }

    /// Forgets an interest on which this sink has now made a statement of its own.
    pub(super) fn forget(&mut self, tag: InterestTag) {
        self.known.retain(|entry| entry.tag != tag);
    }

    /// Returns an interest whose confirmation is overdue, and marks it as cleared.
    pub(super) fn poll_timed_out(&mut self, now: Instant) -> Option<InterestTag> {
        let entry = self.known.iter_mut().find(|it| it.state == State::Unconfirmed && it.until <= now)?;
        (entry.state, entry.until) = (State::Cleared, now + REFRESH);
        Some(entry.tag)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.known.iter().filter(|it| it.state == State::Unconfirmed).map(|it| it.until).min()
    }

    pub(super) fn is_possible(&self, now: Instant) -> bool {
        self.up.is_none_or(|up| up <= now) && self.known.iter().all(|it| it.stated <= now && it.until <= now + MEMORY)
    }

    pub(super) fn audit(&mut self, now: Instant) {
        self.known.retain(|it| now < it.until || it.state == State::Unconfirmed);
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for ForeignInterests {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.up = chaos.timer();
        self.known = (0..chaos.rng.usize(..=self.known.capacity()))
            .map(|_| ForeignInterest {
                tag: chaos.likely_tag(),
                state: [State::Unconfirmed, State::Cleared, State::Confirmed][chaos.rng.usize(..3)],
                stated: chaos.instant(),
                until: chaos.instant(),
            })
            .collect();
    }
}
