//! Large steps forward, and how one is undone.
//!
//! The clock follows a step forward at once, since most are corrections. If the reference soon steps back again, the
//! leap was a mistake. The samples in between were never taken, so the clock can return without repeating any. The few
//! that were taken during the leap keep their wrong dates, and the clock skips that span when it gets there.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{EARLIEST, shifted};

/// A smaller step is not worth undoing: skipping its span would leave the clock about as far ahead.
const MIN_LEAP: SignedDuration = SignedDuration::from_mins(1);
/// A start that is this long after the recorded time counts as a leap. Nodes sample on while a gateway is off, so with
/// less, a clock that wrongly went back into an ordinary pause would repeat their samples.
const MIN_PAUSE: SignedDuration = SignedDuration::from_hours(24);
/// How long after a leap it can be undone. Longer would leave a longer span to skip, and so a greater lead afterwards.
const UNDO_TIME: SignedDuration = SignedDuration::from_mins(10);
/// How far beyond its old course the reference may land, and still count as having returned.
const RETURN_SLACK: SignedDuration = SignedDuration::from_secs(1);
/// How long nodes sample on by the wrong time, until they have heard the right one.
const SPREADING_TIME: SignedDuration = SignedDuration::from_secs(10);
/// A leap of this size is more likely a wrong date than a correction, until it has stood for [`DOUBT_TIME`].
const DOUBTFUL_LEAP: SignedDuration = SignedDuration::from_hours(30 * 24);
const DOUBT_TIME: SignedDuration = SignedDuration::from_hours(24);
/// Bounds the memory. A reference that leaps and returns more often than this is no longer followed back.
const MAX_USED_SPANS: usize = 64;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Leaps {
    last: Option<Leap>,
    used: Vec<UsedSpan>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Leap {
    from: Timestamp,
    to: Timestamp,
}

/// Times for which samples were taken during a leap that was then undone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct UsedSpan {
    first: Timestamp,
    end: Timestamp,
    /// The time to which the clock returned. Interests that started later have no samples in the span.
    undone: Timestamp,
}

impl Leaps {
    pub(super) fn note_step(&mut self, from: Timestamp, to: Timestamp) {
        // Setting a clock for the first time is never a mistake.
        if from >= EARLIEST && to.duration_since(from) >= MIN_LEAP {
            self.last = Some(Leap { from, to });
        }
    }

    pub(super) fn note_pause(&mut self, recorded: Timestamp, start: Timestamp) {
        if start.duration_since(recorded) >= MIN_PAUSE {
            self.note_step(recorded, start);
        }
    }

    /// Tells whether the clock may go back from `own` to `reference`, and if so notes that it does.
    pub(super) fn undo(&mut self, own: Timestamp, reference: Timestamp, newest_start: Option<Timestamp>) -> bool {
        let Some(Leap { from, to }) = self.last else { return false };
        let (size, age, lead) = (to.duration_since(from), own.duration_since(to), own.duration_since(reference));
        let is_recent = (SignedDuration::ZERO..=UNDO_TIME).contains(&age);
        let has_returned = (size / 2..=size + RETURN_SLACK).contains(&lead);
        let is_worth_it = lead > age + SPREADING_TIME && self.used.len() < MAX_USED_SPANS;
        // An interest that was posted during the leap would stand still until its start came round again.
        let was_posted_to = newest_start.is_some_and(|start| start >= to);
        let is_undone = is_recent && has_returned && is_worth_it && !was_posted_to;
        if is_undone {
            self.last = None;
            self.used.push(UsedSpan { first: to, end: shifted(own, SPREADING_TIME), undone: reference });
        }
        is_undone
    }

    /// Where the clock must go on from, if it has reached a span whose samples are taken already.
    pub(super) fn end_of_used_span(&mut self, now: Timestamp) -> Option<Timestamp> {
        let reached = self.used.extract_if(.., |span| span.first <= now);
        reached.map(|span| span.end).max().filter(|end| *end > now)
    }

    /// Whether a time on record comes from a leap that was undone.
    pub(super) fn was_undone(&self, time: Timestamp) -> bool {
        self.used.iter().any(|span| (span.first..=span.end).contains(&time))
    }

    /// Forgets the spans in which no live interest has samples, given the start of the oldest one.
    ///
    /// With no live interest nothing is forgotten, since those that ended during a leap come back when it is undone.
    pub(super) fn forget_unless_used_by(&mut self, oldest_start: Option<Timestamp>) {
        self.used.retain(|span| oldest_start.is_none_or(|start| start <= span.undone));
    }

    /// The time that it would be without the last leap, while that is in doubt.
    pub(super) fn without_doubtful_leap(&self, now: Timestamp) -> Timestamp {
        let is_doubtful = |leap: &Leap| {
            leap.to.duration_since(leap.from) >= DOUBTFUL_LEAP
                && (SignedDuration::ZERO..DOUBT_TIME).contains(&now.duration_since(leap.to))
        };
        self.last.filter(is_doubtful).map_or(now, |leap| shifted(now, leap.from.duration_since(leap.to)))
    }
}
