//! The task that decides when a checkpoint is due, frees the writer's caches, and saves a database that was deleted.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use sqlx::Connection;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::{SqliteFile, checkpoint::BRIEF_WAIT};
use crate::store::{StoreError, blocking, journal::Journal};

/// From the log's limit divided by this, a checkpoint is made if no query runs. Sooner rewrites pages more often.
const DUE_DIVISOR: u64 = 8;
/// The pause after a checkpoint that could not be made.
const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// How often the task looks at the files when nothing wakes it.
const CHECK_PERIOD: Duration = Duration::from_secs(1);
/// How often the writer's caches are freed. Shorter returns memory sooner after a burst, and prepares statements anew.
const CACHE_PERIOD: Duration = Duration::from_secs(20);

impl SqliteFile {
    /// Asks for a checkpoint soon, if the log holds anything: emptying it gives room back to a full disk.
    pub(in crate::store) fn request_checkpoint(&self) {
        if self.log_bytes() > 0 {
            self.needs_checkpoint.store(true, Relaxed);
        }
        self.attention.notify_one();
    }

    /// Takes the database's count of changes, which another process may have raised.
    pub(in crate::store) async fn notice_changes(&self, changes: i64) {
        if self.verified.lock().await.checkpointed.as_ref().is_none_or(|mark| mark.changes < changes) {
            self.needs_checkpoint.store(true, Relaxed);
            self.attention.notify_one();
        }
    }

    /// The task that makes checkpoints, and tells the journal which records it need not keep.
    pub(in crate::store) async fn maintain(self: Arc<Self>, journal: Arc<Journal>, stop: CancellationToken) {
        let rounds = async {
            let (mut released, mut was_rescued) = (None, false);
            let mut caches_freed = Instant::now();
            loop {
                if self.checkpoint_if_due().await != Ok(true) {
                    sleep(RETRY_PAUSE).await;
                }
                let checkpointed = self.verified.lock().await.checkpointed.as_ref().map(|mark| mark.position);
                let wanted = checkpointed.map(|position| (position, self.reserve.is_disk_short()));
                if let Some((position, is_disk_short)) = wanted.filter(|_| wanted != released) {
                    let journal = journal.clone();
                    blocking(move || journal.release_before(position, is_disk_short)).await;
                    released = wanted;
                }
                if !was_rescued && self.is_deleted() && self.folder.is_dir() {
                    was_rescued = true;
                    match self.rescue().await {
                        Ok(copy) => tracing::warn!(
                            "the deleted database was saved as {}; stop the gateway, and rename it to catchment.db",
                            copy.display()
                        ),
                        Err(error) => tracing::error!("cannot save a copy of the deleted database: {error}"),
                    }
                }
                if caches_freed.elapsed() >= CACHE_PERIOD {
                    self.free_caches().await.ok();
                    caches_freed = Instant::now();
                }
                timeout(CHECK_PERIOD, self.attention.notified()).await.ok();
            }
        };
        stop.run_until_cancelled(rounds).await;
    }

    /// Large batches leave megabytes of pages and statements in the writer, which is never closed.
    async fn free_caches(&self) -> sqlx::Result<()> {
        let mut writer = self.writer.lock().await;
        let Some(connection) = writer.as_mut().filter(|it| it.cached_statements_size() > 0) else { return Ok(()) };
        sqlx::query("PRAGMA shrink_memory").execute(&mut *connection).await?;
        connection.clear_cached_statements().await
    }

    /// Gives false if one is due and could not be made.
    async fn checkpoint_if_due(&self) -> Result<bool, StoreError> {
        let attempt = async || {
            if self.needs_checkpoint.load(Relaxed) || self.is_overdue() {
                self.checkpoint_after_queries().await
            } else if self.log_bytes() >= self.log_limit() / DUE_DIVISOR {
                self.checkpoint(BRIEF_WAIT).await
            } else {
                Ok(true)
            }
        };
        match attempt().await {
            // The file may need room to grow, and the log gives more than that back.
            Err(_) if self.check().await.is_ok() => {
                let _loan = self.reserve.try_lend();
                attempt().await
            }
            outcome => outcome,
        }
    }
}
