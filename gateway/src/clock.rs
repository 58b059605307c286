//! The gateway's calendar time, which never goes back.
//!
//! A sample's number follows from the time. If that went back, nodes would take numbers again, and their readings
//! would be discarded as duplicates. So while the system's clock is behind, this one runs on by itself.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use tokio::time::timeout;

use crate::store::{Store, StoreError};

/// While it is ahead, the clock loses one part in this many, so that a small lead melts away. Losing more would
/// outrun the corrections that keep nodes in step.
const SLOWDOWN: u32 = 1000;
/// A greater lead would take years to melt. It means that the system's clock is not set, so this one keeps its pace.
const MAX_MELTING_LEAD: SignedDuration = SignedDuration::from_hours(24);
/// No clock that was set reads earlier: the start of 2025.
const EARLIEST: Timestamp = Timestamp::constant(1_735_689_600, 0);
/// How long the start waits for Postgres to tell the time of its last reading.
const FLOOR_WAIT: Duration = Duration::from_secs(2);
/// An interest starts at most this long after it was posted.
const START_DELAY: Duration = Duration::from_secs(2);

/// Holds the last time that was certain, and when that was.
#[derive(Clone, Debug)]
pub(crate) struct Clock(Arc<Mutex<(Timestamp, Instant)>>);

impl Clock {
    /// A clock that starts no earlier than the live interests have come. Only they have sample numbers to repeat, so
    /// withdrawing them is the way back from a date that was wrongly far ahead.
    pub(crate) async fn resume(store: &Store) -> Self {
        let interests = store.live_interests().borrow().clone();
        let mut floor = interests.iter().filter_map(|interest| interest.start.checked_sub(START_DELAY).ok()).max();
        // On SQLite, nothing else knows.
        let wait = if store.health().journal_written.is_some() { FLOOR_WAIT } else { Duration::MAX };
        let stored = timeout(wait, async {
            for interest in &interests {
                let last = store.progress(interest, Timestamp::now()).await?.last_reading;
                floor = floor.max(last.and_then(|last| last.checked_add(Duration::from_millis(1)).ok()));
            }
            Ok::<_, StoreError>(())
        });
        let all_stored = matches!(stored.await, Ok(Ok(()))) && store.health().journal.bytes == 0;
        if !all_stored && !interests.is_empty() {
            floor = floor.max(store.health().journal_written);
        }
        let clock = Self::not_before(floor);
        if clock.is_a_guess() {
            tracing::warn!(
                "the system's clock is behind {:.0}, which was already recorded, so the gateway counts on from there; set \
             the clock, or, if it is right, withdraw the active interests and restart",
                clock.now()
            );
        } else if clock.now() < EARLIEST {
            tracing::warn!("the system's clock reads {:.0}, and readings will be dated by it; set it", clock.now());
        }
        clock
    }

    /// Whether the system's clock is so far behind that the time is only known to be no earlier than this one's.
    pub(crate) fn is_a_guess(&self) -> bool {
        self.lead() > START_DELAY
    }

    /// Goes on from `time`, if that is later.
    pub(crate) fn advance_to(&self, time: Timestamp) {
        self.at(time, Instant::now());
    }

    /// A clock that starts at `floor`, or at the system's time if that is later.
    fn not_before(floor: Option<Timestamp>) -> Self {
        Self(Arc::new(Mutex::new((floor.unwrap_or(Timestamp::UNIX_EPOCH), Instant::now()))))
    }

    /// The time, in whole milliseconds.
    pub(crate) fn now(&self) -> Timestamp {
        let now = self.at(Timestamp::now(), Instant::now());
        Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
    }

    /// How far the system's clock is behind this one.
    pub(crate) fn lead(&self) -> Duration {
        let system = Timestamp::now();
        self.at(system, Instant::now()).duration_since(system).try_into().unwrap_or_default()
    }

    fn at(&self, system: Timestamp, instant: Instant) -> Timestamp {
        let mut anchor = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let elapsed = instant.saturating_duration_since(anchor.1);
        let lead = anchor.0.checked_add(elapsed).unwrap_or(anchor.0).duration_since(system);
        let melted = if lead < MAX_MELTING_LEAD { elapsed / SLOWDOWN } else { Duration::ZERO };
        let own = anchor.0.checked_add(elapsed - melted).unwrap_or(anchor.0);
        if system >= own {
            *anchor = (system, instant);
        }
        system.max(own)
    }
}

#[cfg(test)]
mod tests {
    use catchment_protocol::{NodeId, Reading, Report, Value};
    use catchment_simulator::input::InterestSpec;

    use super::*;
    use crate::model::Arrival;
    use crate::store::StoreOptions;

    #[test]
    fn it_follows_the_system_forward_but_not_back_and_then_rejoins_it() {
        let (clock, start) = (Clock::not_before(None), Instant::now());
        let at = |system, elapsed| {
            clock.at(Timestamp::from_second(system).unwrap(), start + Duration::from_secs(elapsed)).as_second()
        };
        assert_eq!(at(5_000, 0), 5_000);
        assert_eq!(at(90_000, 1), 90_000);
        assert_eq!(at(90_998, 1_001), 90_999, "the system's clock went back 2 s");
        assert_eq!(at(92_998, 3_001), 92_998);
        assert_eq!(at(0, 5_001), 94_998, "the system's clock was reset");
    }

    #[tokio::test]
    async fn it_resumes_after_the_last_sample_of_a_live_interest() {
        let dir = tempfile::tempdir().unwrap();
        let options = StoreOptions {
            data_dir: dir.path().into(),
            network: "n".into(),
            database: None,
            journal_limit: 1,
            retention: None,
        };
        let store = Store::open(options).await.unwrap();
        let hour = Duration::from_secs(3600);

        // What an earlier run left, whose system clock was ahead of this one's.
        let spec = InterestSpec::from_json(&serde_json::json!({"attribute": "light", "interval": "1h"})).unwrap();
        let posted = Timestamp::now() + hour;
        let interest = store.create_interest(spec, None, posted).await.unwrap();
        assert!(Clock::resume(&store).await.now() >= interest.start - START_DELAY);
        let (value, due) = (Value::new(1, 0).unwrap(), interest.start + 5 * hour);
        let reading = Reading { interest: interest.tag, node: NodeId::MAX, sample: 5, hops: 1, value };
        store.submit(Arrival::new(due, [Report::Reading(reading)])).await.unwrap();
        let now = Clock::resume(&store).await.now();
        assert!(due < now && now < due + hour, "{now}");

        store.withdraw_interest(interest.id, now).await.unwrap();
        assert!(!Clock::resume(&store).await.is_a_guess());
        store.close().await;
    }
}
