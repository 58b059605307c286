//! Works out from the database's growth when its disk will be full.

use std::{collections::VecDeque, time::Duration};

use tokio::time::Instant;

const DAY: Duration = Duration::from_secs(86_400);

/// A warning starts with this much time left. It should outlast a holiday.
const NOTICE: Duration = Duration::from_secs(14 * 86_400);
/// A warning ends only at this multiple of what starts it, so that it does not come and go.
const MARGIN: f64 = 1.25;
/// The span over which growth is measured. Longer evens out more of the daily removals, and follows a new rate later.
const WINDOW: Duration = Duration::from_secs(7 * 86_400);
/// The least span that gives a rate. Shorter warns sooner after a start, and makes more of a single burst.
const LEAST_SPAN: Duration = Duration::from_secs(20);
/// The time between the sizes that are remembered.
const SPACING: Duration = Duration::from_secs(3600);

/// The room on the data folder's disk.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DiskHealth {
    /// What is free on the disk and inside an SQLite database's file, without the reserve.
    pub room_bytes: u64,
    /// `None` while the database does not grow, or has not been watched for long enough.
    pub time_left: Option<Duration>,
    pub is_low: bool,
}

impl DiskHealth {
    pub(crate) fn days_left(&self) -> Option<f64> {
        self.time_left.map(|left| left.div_duration_f64(DAY))
    }

    /// The cause and the remedy, if room is low.
    pub(crate) fn warning(&self) -> Option<String> {
        let room = format!("{:.1} MiB", self.room_bytes as f64 / f64::from(1 << 20));
        let cause = match self.days_left().filter(|days| *days < NOTICE.div_duration_f64(DAY) * MARGIN) {
            _ if !self.is_low => return None,
            Some(..1.0) => format!("the disk will be full within a day at the present growth, with {room} left"),
            Some(days) => format!("the disk will be full in {days:.1} days at the present growth, with {room} left"),
            None => format!("the disk is nearly full, with {room} left"),
        };
        Some(format!("{cause}; free some room, or on SQLite set a shorter --retention"))
    }
}

#[derive(Default)]
pub(super) struct Forecast {
    /// The bytes in use at earlier times, the oldest first.
    sizes: VecDeque<(Instant, u64)>,
    was_low: bool,
}

impl Forecast {
    /// Takes the bytes that the database uses now. Less `room` than `least_room` is low at any growth.
    pub(super) fn update(&mut self, now: Instant, used: u64, room: u64, least_room: u64) -> DiskHealth {
        // A large removal, as when retention is first set, would hide the growth after it for a whole window.
        if self.sizes.front().is_some_and(|&(_, oldest)| used < oldest - oldest / 10) {
            self.sizes.clear();
        }
        if self.sizes.back().is_none_or(|&(time, _)| now - time >= SPACING) {
            self.sizes.push_back((now, used));
        }
        while self.sizes.pop_front_if(|(time, _)| now - *time > WINDOW).is_some() {}

        let oldest = self.sizes.front().filter(|&&(time, size)| now - time >= LEAST_SPAN && used > size);
        let time_left = oldest.and_then(|&(time, size)| {
            Duration::try_from_secs_f64((now - time).as_secs_f64() * room as f64 / (used - size) as f64).ok()
        });
        let margin = if self.was_low { MARGIN } else { 1.0 };
        self.was_low =
            (room as f64) < least_room as f64 * margin || time_left.is_some_and(|left| left < NOTICE.mul_f64(margin));
        DiskHealth { room_bytes: room, time_left, is_low: self.was_low }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MB: u64 = 1_000_000;

    /// Watches a disk of 1,000 MB each hour, and gives the first day with a warning.
    fn first_warning(days: u32, used_at_hour: impl Fn(u64) -> u64) -> Option<(u32, DiskHealth)> {
        let (start, mut forecast) = (Instant::now(), Forecast::default());
        (0..days * 24).find_map(|hour| {
            let used = used_at_hour(hour.into());
            let health = forecast.update(start + SPACING * hour, used, 1000 * MB - used, 16 * MB);
            health.is_low.then_some((hour / 24, health))
        })
    }

    #[test]
    fn steady_growth_is_warned_of_two_weeks_ahead() {
        let (day, health) = first_warning(41, |hour| hour * MB).unwrap();
        assert_eq!(day, 1000 / 24 - 14);
        assert!(health.warning().unwrap().contains("full in 14.0 days"), "{health:?}");
    }

    #[test]
    fn a_database_that_retention_holds_steady_is_not() {
        assert_eq!(first_warning(100, |hour| (600 + hour % 24) * MB), None);
    }

    #[test]
    fn growth_after_a_large_removal_counts_at_once() {
        let (day, _) = first_warning(8, |hour| if hour < 24 { 900 * MB } else { hour * 5 * MB }).unwrap();
        assert_eq!(day, 1);
    }

    #[test]
    fn little_room_is_low_without_any_growth() {
        let (_, health) = first_warning(1, |_| 990 * MB).unwrap();
        assert!(health.time_left.is_none() && health.warning().unwrap().contains("nearly full"));
    }
}
