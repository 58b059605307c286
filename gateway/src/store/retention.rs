//! How long readings are kept, and the task that removes older ones.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::{Database, StoreError};

const DAY: Duration = Duration::from_secs(86_400);

/// How often old readings are looked for. Shorter removes a day sooner, but a pass that has to wait for a partition's
/// lock holds up queries each time.
const CHECK_PERIOD: Duration = Duration::from_secs(600);

/// How long readings are kept, counted in days that have readings. So a clock that jumps ahead, or a long pause,
/// expires nothing by itself.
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
            let mut last_pruned = None;
            loop {
                match self.pass(&database, database.clock.cautious_now(), last_pruned).await {
                    Ok(day) => last_pruned = day,
                    // The outage is in the log already.
                    Err(_) if database.health.check_reachable().is_err() => {}
                    Err(error) => tracing::warn!("cannot remove old readings, and will try again: {error}"),
                }
                sleep(CHECK_PERIOD).await;
            }
        };
        stop.run_until_cancelled(passes).await;
    }

    /// Removes old readings, and gives the first day to keep. If that is still `last_pruned`, there is nothing to
    /// remove.
    pub(super) async fn pass(
        self,
        database: &Database,
        now: Timestamp,
        last_pruned: Option<Timestamp>,
    ) -> Result<Option<Timestamp>, StoreError> {
        let first_kept = database.days_back(self.days, now).await?;
        if let Some(day) = first_kept.filter(|_| first_kept != last_pruned) {
            prune_with_room(database, day).await?;
        }
        Ok(first_kept)
    }
}

/// Deleting from SQLite takes room before it makes any. On a full disk, that comes from the reserve.
async fn prune_with_room(database: &Database, day: Timestamp) -> Result<(), StoreError> {
    let Some(file) = database.sqlite() else { return database.prune(day).await };
    let spare_before = database.pages().await?.spare;
    if !file.reserve().is_disk_short() && database.prune(day).await.is_ok() {
        return Ok(());
    }
    let loan = file.reserve().lend().await;
    let outcome = database.prune(day).await;
    file.checkpoint_after_queries().await?;
    if database.pages().await?.spare > spare_before {
        loan.leave_half();
    }
    outcome
}
