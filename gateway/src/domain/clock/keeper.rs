//! The rules of the clock. The present is passed in, so that tests can choose it.

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{ClockFault, ClockHealth, Doubt, EARLIEST, FieldTime, TOLERANCE, TimeSource, leaps::Leaps, shifted};

/// While it is ahead of its reference, the clock loses one part in this many, until the two meet. Losing more would
/// outrun the corrections that keep nodes in step.
const SLOWDOWN: i32 = 1000;
/// A greater lead would take years to lose. It means that the reference is not set, so the clock keeps its pace.
const MAX_SHRINKING_LEAD: SignedDuration = SignedDuration::from_hours(24);
/// A slower answer tells the database's time too roughly, and is used only if there has been no other for
/// [`STALE_READING`].
const MAX_ROUND_TRIP: Duration = Duration::from_millis(500);
const STALE_READING: Duration = Duration::from_secs(60);
/// How long a dispute about the time is remembered: a few of the rounds in which another sink would renew it.
const DISPUTE_MEMORY: Duration = Duration::from_secs(600);

/// The present, by the system's calendar clock and by its monotonic one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    pub system: Timestamp,
    pub instant: Instant,
}

/// A time that was read at one instant, and is counted on from there.
#[derive(Clone, Copy, Debug)]
struct Anchor(Timestamp, Instant);

impl Anchor {
    fn elapsed(self, moment: Moment) -> SignedDuration {
        moment.instant.saturating_duration_since(self.1).try_into().unwrap_or(SignedDuration::MAX)
    }

    fn at(self, moment: Moment) -> Timestamp {
        shifted(self.0, self.elapsed(moment))
    }
}

#[derive(Clone, Copy, Debug)]
enum Reference {
    System,
    /// The database has not answered in this run, so the system's clock stands in for it.
    AwaitingDatabase,
    /// The database has not answered in this run, but the field has told the time that it had from there.
    Field(Anchor),
    Database(Anchor),
}

/// What the clock keeps across a restart. It is stored as JSON in this form.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ClockMemory {
    leaps: Leaps,
    /// How far the system's clock was ahead of the database's, or 0 if they agreed.
    system_ahead_s: i64,
}

#[derive(Debug)]
pub(super) struct Keeper {
    own: Anchor,
    reference: Reference,
    /// The latest time that earlier runs recorded.
    recorded: Option<Anchor>,
    /// Whether the field has been told this clock's time.
    is_committed: bool,
    newest_start: Option<Timestamp>,
    disputed: Option<Instant>,
    memory: ClockMemory,
}

impl Keeper {
    pub(super) fn new(moment: Moment, is_shared: bool, memory: ClockMemory) -> Self {
        let mut keeper = Self {
            own: Anchor(moment.system, moment.instant),
            reference: if is_shared { Reference::AwaitingDatabase } else { Reference::System },
            recorded: None,
            is_committed: false,
            newest_start: None,
            disputed: None,
            memory,
        };
        keeper.begin(moment);
        keeper
    }

    pub(super) fn now(&mut self, moment: Moment) -> Timestamp {
        let (reference, elapsed) = (self.reference_time(moment), self.own.elapsed(moment));
        let is_shrinking = self.own.at(moment).duration_since(reference) < MAX_SHRINKING_LEAD;
        let mut now = shifted(self.own.0, if is_shrinking { elapsed - elapsed / SLOWDOWN } else { elapsed });
        if reference >= now {
            self.memory.leaps.note_step(now, reference);
            now = self.set(moment, reference);
        } else if self.memory.leaps.undo(now, reference, self.newest_start) {
            now = self.set(moment, reference);
        }
        self.memory.leaps.end_of_used_span(now).map_or(now, |end| self.set(moment, end))
    }

    pub(super) fn cautious_now(&mut self, moment: Moment) -> Timestamp {
        let (now, reference) = (self.now(moment), self.reference_time(moment));
        let without_leap = self.memory.leaps.without_doubtful_leap(now);
        if reference < EARLIEST { without_leap } else { without_leap.min(reference) }
    }

    pub(super) fn health(&mut self, moment: Moment) -> ClockHealth {
        let now = self.now(moment);
        let (lead, offset) = (now.duration_since(self.reference_time(moment)), moment.system.duration_since(now));
        let source = match self.reference {
            Reference::System | Reference::AwaitingDatabase => TimeSource::System,
            Reference::Field(_) => TimeSource::Field,
            Reference::Database(_) => TimeSource::Database,
        };
        let fault = if lead > TOLERANCE {
            Some(ClockFault::ReferenceBehind(source, lead))
        } else if offset.abs() > TOLERANCE {
            Some(ClockFault::Skewed(offset))
        } else {
            (now < EARLIEST).then_some(ClockFault::NotSet(now))
        };
        ClockHealth { source, offset, fault }
    }

    pub(super) fn memory(&mut self, moment: Moment) -> ClockMemory {
        self.now(moment);
        self.memory.clone()
    }

    pub(super) fn resume(&mut self, moment: Moment, recorded: impl IntoIterator<Item = Timestamp>) {
        let latest = recorded.into_iter().filter(|time| !self.memory.leaps.was_undone(*time)).max();
        self.recorded = latest.map(|time| Anchor(time, moment.instant));
        self.begin(moment);
    }

    pub(super) fn note_last_arrival(&mut self, moment: Moment, received: Timestamp) {
        if self.recorded.is_none() {
            let reference = self.reference_time(moment);
            self.memory.leaps.note_pause(received, reference);
        }
    }

    pub(super) fn follow_database(&mut self, moment: Moment, time: Timestamp, round_trip: Duration) {
        let is_first = match self.reference {
            Reference::Database(last)
                if round_trip > MAX_ROUND_TRIP && last.elapsed(moment).unsigned_abs() < STALE_READING =>
            {
                return;
            }
            Reference::Database(_) | Reference::System => false,
            Reference::AwaitingDatabase | Reference::Field(_) => true,
        };
        // The server read its clock before it answered, so this is never ahead of it.
        self.reference =
            if time < EARLIEST { Reference::System } else { Reference::Database(Anchor(time, moment.instant)) };
        let ahead = moment.system.duration_since(self.reference_time(moment));
        // A change of a second or less is left out, since each one is written to the disk.
        if ahead.abs() <= TOLERANCE {
            self.memory.system_ahead_s = 0;
        } else if ahead.as_secs().abs_diff(self.memory.system_ahead_s) > 1 {
            self.memory.system_ahead_s = ahead.as_secs_f64().round() as i64;
        }
        if is_first && !self.is_committed {
            self.begin(moment);
        }
    }

    pub(super) fn follow_interests(&mut self, starts: impl Iterator<Item = Timestamp> + Clone) {
        self.newest_start = starts.clone().max();
        self.memory.leaps.forget_unless_used_by(starts.min());
    }

    pub(super) fn doubt(&mut self, moment: Moment) -> Option<Doubt> {
        if self.is_committed {
            return None;
        }
        let now = self.now(moment);
        let is_behind = now.duration_since(self.reference_time(moment)) > TOLERANCE;
        let is_awaiting = matches!(self.reference, Reference::AwaitingDatabase);
        (is_behind || is_awaiting).then(|| Doubt {
            guess: now,
            recorded: self.recorded.map(|recorded| recorded.at(moment)),
            is_known_wrong: is_behind || self.memory.system_ahead_s != 0,
        })
    }

    pub(super) fn follow_field(&mut self, moment: Moment, answer: FieldTime) {
        let (now, reference) = (self.now(moment), self.reference_time(moment));
        let is_after_record = |time| self.recorded.is_none_or(|recorded| time >= recorded.at(moment));
        let time = match answer {
            _ if self.is_committed => return,
            // The field confirms the reference, so a later time on record was wrong.
            FieldTime::Exactly(time) if time.duration_since(reference).abs() <= TOLERANCE => reference,
            FieldTime::Exactly(time) if is_after_record(time) => time,
            FieldTime::Exactly(time) | FieldTime::AtLeast(time) => time.max(now),
        };
        // Nodes have taken the samples in between, so the step may be undone only if a single node can have caused it.
        let is_known_wrong = self.doubt(moment).is_some_and(|doubt| doubt.is_known_wrong);
        if is_known_wrong && matches!(answer, FieldTime::Exactly(_)) {
            self.memory.leaps.note_step(now, time);
        }
        self.set(moment, time);
        if let (Reference::AwaitingDatabase, FieldTime::Exactly(_)) = (self.reference, answer) {
            self.reference = Reference::Field(self.own);
        }
    }

    pub(super) fn commit(&mut self) {
        self.is_committed = true;
    }

    pub(super) fn note_dispute(&mut self, moment: Moment) {
        self.disputed = Some(moment.instant);
    }

    pub(super) fn is_disputed(&self, moment: Moment) -> bool {
        self.disputed.is_some_and(|at| moment.instant.saturating_duration_since(at) < DISPUTE_MEMORY)
    }

    /// Starts afresh from the reference, or from the recorded time if that is later.
    fn begin(&mut self, moment: Moment) {
        let reference = self.reference_time(moment);
        let recorded = self.recorded.map_or(reference, |recorded| recorded.at(moment));
        self.memory.leaps.note_pause(recorded, reference);
        self.set(moment, recorded.max(reference));
    }

    fn set(&mut self, moment: Moment, time: Timestamp) -> Timestamp {
        self.own = Anchor(time, moment.instant);
        time
    }

    fn reference_time(&self, moment: Moment) -> Timestamp {
        match self.reference {
            Reference::System => moment.system,
            // The system's clock may have been set since. So it is corrected only backwards, where an error can still
            // be mended without repeating a sample.
            Reference::AwaitingDatabase => {
                shifted(moment.system, -SignedDuration::from_secs(self.memory.system_ahead_s.max(0)))
            }
            Reference::Field(anchor) | Reference::Database(anchor) => anchor.at(moment),
        }
    }
}
