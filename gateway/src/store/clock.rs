//! Starts the gateway's clock no earlier than what is already stored.

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::timeout;

use super::{Store, StoreError};
use crate::domain::clock::{Clock, START_DELAY};

/// The start of 2025. A system clock that reads earlier has not been set.
const EARLIEST: Timestamp = Timestamp::constant(1_735_689_600, 0);
/// How long the start waits for the database to tell the time of its last reading.
const FLOOR_WAIT: Duration = Duration::from_secs(2);

impl Store {
    /// A clock that starts after the newest sample of every live interest, so that no sample number is used twice.
    /// Ended interests do not count, so withdrawing the live ones recovers from a date that was wrongly far ahead.
    pub(crate) async fn resume_clock(&self) -> Clock {
        let interests = self.live_interests().borrow().clone();
        let mut floor = interests.iter().filter_map(|interest| interest.start.checked_sub(START_DELAY).ok()).max();
        // If the database is slow to answer, the time of the journal's last write serves instead.
        let stored = timeout(FLOOR_WAIT, async {
            for interest in &interests {
                let last = self.progress(interest, Timestamp::now()).await?.last_reading;
                floor = floor.max(last.and_then(|last| last.checked_add(Duration::from_millis(1)).ok()));
            }
            Ok::<_, StoreError>(())
        });
        let all_stored = matches!(stored.await, Ok(Ok(()))) && self.health().journal.bytes == 0;
        if !all_stored && !interests.is_empty() {
            floor = floor.max(self.health().journal_written);
        }
        let clock = Clock::not_before(floor);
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
}

#[cfg(test)]
mod tests {
    use catchment_input::InterestSpec;
    use catchment_protocol::{NodeId, Reading, Report, Value};

    use super::*;
    use crate::domain::Arrival;
    use crate::store::StoreOptions;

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
        assert!(store.resume_clock().await.now() >= interest.start - START_DELAY);
        let (value, due) = (Value::new(1, 0).unwrap(), interest.start + 5 * hour);
        let reading = Reading { interest: interest.tag, node: NodeId::MAX, sample: 5, hops: 1, value };
        store.submit(Arrival::new(due, [Report::Reading(reading)])).await.unwrap();
        store.catch_up().await;
        let now = store.resume_clock().await.now();
        assert!(due < now && now < due + hour, "{now}");

        store.withdraw_interest(interest.id, now).await.unwrap();
        assert!(!store.resume_clock().await.is_a_guess());
        store.close().await;
    }
}
