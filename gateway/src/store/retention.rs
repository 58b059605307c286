//! How long readings are kept, and the task that removes older ones.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::{Database, StoreError};

const DAY: Duration = Duration::from_secs(86_400);

/// Shorter removes a day sooner. But a pass that waits in vain for a partition holds up queries each time.
const CHECK_PERIOD: Duration = Duration::from_secs(600);

/// Counted in days that have readings. So a clock that jumps ahead, or a long pause, expires nothing by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Retention {
    days: u32,
}

impl Retention {
    /// Rounds up to whole days. `None` for less than one.
    pub(crate) fn of(age: Duration) -> Option<Self> {
        let days = age.as_nanos().div_ceil(DAY.as_nanos()).try_into().unwrap_or(u32::MAX);
        (age >= DAY).then_some(Self { days })
    }

    pub(super) async fn enforce(self, database: Arc<Database>, stop: CancellationToken) {
        tracing::info!("keeping readings for {} days; older ones are removed for good", self.days);
        let passes = async {
            let mut done = None;
            loop {
                match self.pass(&database, Timestamp::now(), done).await {
                    Ok(day) => done = day,
                    // The outage is in the log already.
                    Err(_) if database.vitals.check_reachable().is_err() => {}
                    Err(error) => tracing::warn!("cannot remove old readings, and will try again: {error}"),
                }
                sleep(CHECK_PERIOD).await;
            }
        };
        stop.run_until_cancelled(passes).await;
    }

    /// Gives the first day to keep. If an earlier pass has `done` that day, there is nothing to remove.
    pub(super) async fn pass(
        self,
        database: &Database,
        now: Timestamp,
        done: Option<Timestamp>,
    ) -> Result<Option<Timestamp>, StoreError> {
        let first_kept = database.days_back(self.days, now).await?;
        if let Some(day) = first_kept.filter(|_| first_kept != done) {
            database.prune(day).await?;
        }
        Ok(first_kept)
    }
}
