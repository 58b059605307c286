//! Hours, days and weeks, in UTC.

use std::collections::BTreeSet;

use jiff::Timestamp;

use crate::store::sql::Session;

pub(in crate::store) const MILLISECOND: Period = Period { milliseconds: 1, origin: 0 };
pub(in crate::store) const HOUR: Period = Period { milliseconds: 3_600_000, origin: 0 };
pub(super) const DAY: Period = Period { milliseconds: 24 * HOUR.milliseconds, origin: 0 };
/// Weeks start on Monday, like the partitions. 1970 began on a Thursday.
pub(super) const WEEK: Period = Period { milliseconds: 7 * DAY.milliseconds, origin: 4 * DAY.milliseconds };

/// A unit of the calendar. Its methods take any time within a period, and stop at the ends of the calendar.
#[derive(Clone, Copy)]
pub(in crate::store) struct Period {
    pub milliseconds: i64,
    origin: i64,
}

impl Period {
    pub(in crate::store) fn start(self, time: Timestamp) -> Timestamp {
        self.after_start(time, 0)
    }

    /// Its last millisecond.
    pub(super) fn last(self, time: Timestamp) -> Timestamp {
        self.after_start(time, self.milliseconds - 1)
    }

    /// The start of the one after.
    pub(super) fn next(self, time: Timestamp) -> Timestamp {
        self.after_start(time, self.milliseconds)
    }

    /// The start of the one before.
    pub(in crate::store) fn previous(self, time: Timestamp) -> Timestamp {
        self.after_start(time, -self.milliseconds)
    }

    /// The starts of the periods that these times lie in.
    pub(super) fn starts(self, times: impl Iterator<Item = Timestamp>) -> BTreeSet<Timestamp> {
        // `collect` would first hold and sort all the times, of which few are distinct.
        let mut starts = BTreeSet::new();
        starts.extend(times.map(|time| self.start(time)));
        starts
    }

    fn after_start(self, time: Timestamp, offset: i64) -> Timestamp {
        let time = time.as_millisecond();
        let wanted = time - (time - self.origin).rem_euclid(self.milliseconds) + offset;
        Timestamp::from_millisecond(wanted).unwrap_or(if wanted < 0 { Timestamp::MIN } else { Timestamp::MAX })
    }
}

/// SQL for a column of times as milliseconds since 1970.
pub(super) fn milliseconds(session: &Session, column: &str) -> String {
    if session.is_postgres() { format!("CAST(date_part('epoch', {column}) * 1000 AS bigint)") } else { column.into() }
}
