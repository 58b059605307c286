//! A sink's watch on the interests that it did not declare.
//!
//! Each is another gateway's, or invented. A gateway soon repeats what it has declared, and nothing repeats an
//! invention, so a sink clears what is not repeated. If it is wrong, the owner hears the CLEAR and refutes it.

use heapless::Vec;

use super::{REFRESH, cache::REPEAT_GAP, stating::ENCORE};
use crate::{
    Instant, InterestTag, MAX_INTERESTS,
    time::{Millis, SECOND},
};

/// The time that a repeat is given to arrive. Less would end inventions sooner, and more often doubt a real interest.
const TRIAL: Millis = 20 * SECOND;
/// A stranger that has not been repeated for this long has lapsed on the nodes too.
const MEMORY: Millis = 5 * REFRESH;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Standing {
    OnTrial,
    Cleared,
    /// It has been repeated, and lapses only by rounds.
    Vouched,
}

#[derive(Debug, Clone)]
struct Stranger {
    tag: InterestTag,
    standing: Standing,
    /// When it was stated.
    stated: Instant,
    /// When its trial ends, or it is forgotten.
    until: Instant,
}

#[derive(Debug, Default)]
pub(super) struct Strangers {
    /// Room for a full field of real ones, and as many inventions.
    known: Vec<Stranger, { if cfg!(feature = "sink") { 2 * MAX_INTERESTS } else { 0 } }>,
    /// When the radio came up.
    up: Option<Instant>,
    /// The interest heard last, and its start.
    pub(super) last: Option<(InterestTag, Instant)>,
}

impl Strangers {
    pub(super) fn new(now: Instant) -> Self {
        Self { up: Some(now), ..Self::default() }
    }

    pub(super) fn radio_up(&mut self, now: Instant) {
        self.up = Some(now);
        self.known.retain(|stranger| stranger.standing != Standing::OnTrial);
    }

    /// Notes a statement on an interest that this sink does not hold. `is_refuted` if it holds a CLEAR for it.
    /// Tells whether that CLEAR was this watch's mistake.
    pub(super) fn hear(&mut self, now: Instant, tag: InterestTag, stated: Instant, is_refuted: bool) -> bool {
        let vouched = Stranger { tag, standing: Standing::Vouched, stated, until: now + MEMORY };
        // One that is too stale for its encore to be on the way can only be judged by the next round.
        let until = if now - stated < 2 * ENCORE { now } else { now.max(stated + REFRESH) } + TRIAL;
        let on_trial = Stranger { standing: Standing::OnTrial, until, ..vouched };
        match self.known.iter_mut().find(|stranger| stranger.tag == tag) {
            Some(known) if stated - known.stated >= REPEAT_GAP => {
                return core::mem::replace(known, vouched).standing == Standing::Cleared;
            }
            _ if is_refuted => {}
            // Its CLEAR was crowded out.
            Some(known) if known.standing == Standing::Cleared => *known = on_trial,
            Some(_) => {}
            None => {
                // A sink that has just come up has missed the repeats, and the owner may be down now.
                let is_older = self.up.is_some_and(|up| stated < up + ENCORE && (0..MEMORY).contains(&(now - up)));
                self.add(if is_older { vouched } else { on_trial });
            }
        }
        false
    }

    fn add(&mut self, stranger: Stranger) {
        if let Err(stranger) = self.known.push(stranger)
            && let Some(least) =
                self.known.iter_mut().filter(|it| it.standing != Standing::OnTrial).min_by_key(|it| it.until)
        {
            *least = stranger;
        }
    }

    /// The sink has made a statement of its own on this interest.
    pub(super) fn forget(&mut self, tag: InterestTag) {
        self.known.retain(|stranger| stranger.tag != tag);
    }

    /// An interest whose trial is over.
    pub(super) fn condemn(&mut self, now: Instant) -> Option<InterestTag> {
        let stranger = self.known.iter_mut().find(|it| it.standing == Standing::OnTrial && it.until <= now)?;
        (stranger.standing, stranger.until) = (Standing::Cleared, now + REFRESH);
        Some(stranger.tag)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.known.iter().filter(|it| it.standing == Standing::OnTrial).map(|it| it.until).min()
    }

    pub(super) fn is_possible(&self, now: Instant) -> bool {
        self.up.is_none_or(|up| up <= now) && self.known.iter().all(|it| it.stated <= now && it.until <= now + MEMORY)
    }

    pub(super) fn audit(&mut self, now: Instant) {
        self.known.retain(|it| now < it.until || it.standing == Standing::OnTrial);
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Strangers {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.up = chaos.timer();
        self.known = (0..chaos.rng.usize(..=self.known.capacity()))
            .map(|_| Stranger {
                tag: chaos.likely_tag(),
                standing: [Standing::OnTrial, Standing::Cleared, Standing::Vouched][chaos.rng.usize(..3)],
                stated: chaos.instant(),
                until: chaos.instant(),
            })
            .collect();
    }
}
