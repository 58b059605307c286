//! When the interests were written, so that a later start can tell how old they have become.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::sys::clocks;

/// Two measures of one span that differ by more show that the calendar was set meanwhile.
const MAX_DISAGREEMENT_MS: u64 = 1_000;

/// A moment, by each clock that can be trusted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Stamp {
    boot_id: Option<String>,
    since_boot_ms: Option<u64>,
    /// Absent unless a time service keeps the calendar. A board without a clock battery boots with the time at which it
    /// stopped, which looks right and is not.
    unix_ms: Option<i64>,
}

impl Stamp {
    pub(super) fn now(boot_id: Option<String>) -> Self {
        let since_boot_ms = clocks::since_boot().and_then(|time| time.as_millis().try_into().ok());
        let unix_ms = clocks::is_calendar_synchronized().then(|| Timestamp::now().as_millisecond());
        Self { boot_id, since_boot_ms, unix_ms }
    }

    /// The milliseconds since an earlier moment, if they are known for certain.
    pub(super) fn since(&self, earlier: &Self) -> Option<u64> {
        self.by_boot_clock(earlier).or_else(|| self.by_calendar(earlier))
    }

    /// Whether a later start could tell its distance from this moment better than from the earlier one.
    pub(super) fn improves_on(&self, earlier: &Self) -> bool {
        let by_boot_clock = self.by_boot_clock(earlier);
        let spans = by_boot_clock.zip(self.by_calendar(earlier));
        let calendars_agree = spans.is_some_and(|(one, other)| one.abs_diff(other) <= MAX_DISAGREEMENT_MS);
        self.by_boot_clock(self).is_some() && (by_boot_clock.is_none() || (self.unix_ms.is_some() && !calendars_agree))
    }

    fn by_boot_clock(&self, earlier: &Self) -> Option<u64> {
        let is_same_boot = self.boot_id.is_some() && self.boot_id == earlier.boot_id;
        self.since_boot_ms?.checked_sub(earlier.since_boot_ms?).filter(|_| is_same_boot)
    }

    fn by_calendar(&self, earlier: &Self) -> Option<u64> {
        self.unix_ms?.checked_sub(earlier.unix_ms?)?.try_into().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stamp(boot_id: &str, since_boot_ms: u64, unix_ms: Option<i64>) -> Stamp {
        Stamp { boot_id: Some(boot_id.into()), since_boot_ms: Some(since_boot_ms), unix_ms }
    }

    #[test]
    fn within_one_boot_the_calendar_does_not_matter() {
        for unix_ms in [None, Some(0), Some(9_000_000)] {
            assert_eq!(stamp("a", 700, unix_ms).since(&stamp("a", 200, Some(50_000))), Some(500));
        }
    }

    #[test]
    fn across_a_boot_both_calendars_must_be_synchronized_and_in_order() {
        let since = |then, now| stamp("b", 700, now).since(&stamp("a", 200, then));
        assert_eq!(since(Some(50_000), Some(80_000)), Some(30_000));
        assert_eq!([since(None, Some(80_000)), since(Some(50_000), None), since(Some(50_000), Some(1))], [None; 3]);
        let unnamed = |since_boot_ms| Stamp { boot_id: None, ..stamp("", since_boot_ms, None) };
        assert_eq!(unnamed(700).since(&unnamed(200)), None);
    }

    #[test]
    fn a_stamp_is_renewed_after_a_boot_and_when_the_calendar_has_been_set() {
        let (dated, undated) = (stamp("a", 0, Some(50_000)), stamp("a", 0, None));
        assert!(stamp("b", 700, None).improves_on(&dated));
        assert!(stamp("a", 700, Some(50_700)).improves_on(&undated));
        assert!(stamp("a", 700, Some(60_000)).improves_on(&dated));
        assert!(!stamp("a", 700, Some(50_700)).improves_on(&dated));
        assert!(!stamp("a", 700, None).improves_on(&dated));
    }
}
