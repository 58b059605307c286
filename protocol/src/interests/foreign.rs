//! A sink's watch on the interests that it did not declare.
//!
//! Each is another gateway's, or invented. A gateway soon repeats what it has declared, and nothing repeats an
//! invention, so a sink clears what is not repeated. If it is wrong, the owner hears the CLEAR and refutes it.

use heapless::Vec;

use super::{REFRESH, cache::REPEAT_GAP, originating::CONFIRMATION_DELAY};
use crate::{
    Instant, InterestTag, MAX_INTERESTS,
    time::{Millis, SECOND},
};

/// The time that a repeat is given to arrive. Less would end inventions sooner, and more often doubt a real interest.
const CONFIRMATION_TIMEOUT: Millis = 20 * SECOND;
/// A stranger that has not been repeated for this long has lapsed on the nodes too.
const MEMORY: Millis = 5 * REFRESH;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Unconfirmed,
    Cleared,
    /// It has been repeated, and lapses only by rounds.
    Confirmed,
}

#[derive(Debug, Clone)]
struct ForeignInterest {
    tag: InterestTag,
    state: State,
    /// When it was stated.
    stated: Instant,
    /// When its trial ends, or it is forgotten.
    until: Instant,
}

#[derive(Debug, Default)]
pub(super) struct ForeignInterests {
    /// Room for a full field of real ones, and as many inventions.
    known: Vec<ForeignInterest, { if cfg!(feature = "sink") { 2 * MAX_INTERESTS } else { 0 } }>,
    /// When the radio came up.
    up: Option<Instant>,
    /// The interest heard last, and its start.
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

    /// Notes a statement on an interest that this sink does not hold. `is_refuted` if it holds a CLEAR for it.
    /// Tells whether that CLEAR was this watch's mistake.
    pub(super) fn hear(&mut self, now: Instant, tag: InterestTag, stated: Instant, is_refuted: bool) -> bool {
        let confirmed = ForeignInterest { tag, state: State::Confirmed, stated, until: now + MEMORY };
        // One that is too stale for its encore to be on the way can only be judged by the next round.
        let until =
            if now - stated < 2 * CONFIRMATION_DELAY { now } else { now.max(stated + REFRESH) } + CONFIRMATION_TIMEOUT;
        let unconfirmed = ForeignInterest { state: State::Unconfirmed, until, ..confirmed };
        match self.known.iter_mut().find(|entry| entry.tag == tag) {
            Some(known) if stated - known.stated >= REPEAT_GAP => {
                return core::mem::replace(known, confirmed).state == State::Cleared;
            }
            _ if is_refuted => {}
            // Its CLEAR was crowded out.
            Some(known) if known.state == State::Cleared => *known = unconfirmed,
            Some(_) => {}
            None => {
                // A sink that has just come up has missed the repeats, and the owner may be down now.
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

    /// The sink has made a statement of its own on this interest.
    pub(super) fn forget(&mut self, tag: InterestTag) {
        self.known.retain(|entry| entry.tag != tag);
    }

    /// An interest whose trial is over.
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
