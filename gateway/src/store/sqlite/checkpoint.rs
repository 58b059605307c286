//! Checkpoints, which copy the write-ahead log into the database file and empty it.
//!
//! SQLite's automatic ones never empty the log while queries overlap. They also copy a part of it, after which damage
//! to the log would leave a file that is neither the old database nor the new one. So a checkpoint is made here, whole,
//! at a moment when nobody reads.

use std::{io, sync::atomic::Ordering::Relaxed, time::Duration};

use nix::{
    fcntl::{FcntlArg, fcntl},
    libc,
};
use sqlx::SqliteConnection;
use tokio::{
    sync::{RwLockReadGuard, RwLockWriteGuard},
    time::{Instant, sleep, timeout},
};

use super::{Mark, SqliteFile};
use crate::store::{
    StoreError, blocking, disk,
    journal::Position,
    owner::{Owner, SqliteRecord},
};

/// The size of the log at which routine writes wait, and the journal holds what arrives. Larger lets ingest go on for
/// longer beside a slow query, and takes more disk.
const LOG_LIMIT: u64 = 32 << 20;
/// The same on a disk that is all but full. It must hold a transaction or two.
const LEAST_LOG_LIMIT: u64 = 256 << 10;
/// From the limit divided by this, new queries wait for a checkpoint. Later leaves less room for ingest meanwhile.
const OVERDUE_DIVISOR: u64 = 2;

/// How long a checkpoint that is not urgent waits for queries to end. Longer holds up other queries and writes.
pub(super) const BRIEF_WAIT: Duration = Duration::from_millis(50);
/// How long an urgent one waits: a little more than a query may run.
const LONGEST_WAIT: Duration = Duration::from_secs(28);
/// How often a waiting checkpoint looks whether the queries have ended.
const POLL_PERIOD: Duration = Duration::from_millis(2);

/// The bytes of the `-shm` file that readers lock, by SQLite's file format.
const READ_LOCKS: std::ops::Range<libc::off_t> = 123..128;

impl SqliteFile {
    /// Waits while a checkpoint keeps new queries out. Hold the result until the query has its connection.
    pub(in crate::store) async fn admit_query(&self) -> RwLockReadGuard<'_, ()> {
        self.query_gate.read().await
    }

    /// How large the log may grow. It is less on a disk with little room.
    pub(in crate::store) fn log_limit(&self) -> u64 {
        (disk::free_bytes(&self.folder).saturating_add(self.log_bytes()) / 4).clamp(LEAST_LOG_LIMIT, LOG_LIMIT)
    }

    /// Whether readers have kept the log from being emptied for so long that commits should be few.
    pub(in crate::store) fn is_overdue(&self) -> bool {
        self.log_bytes() >= self.log_limit() / OVERDUE_DIVISOR
    }

    pub(super) fn log_bytes(&self) -> u64 {
        self.files.log.metadata().map_or(0, |log| log.len())
    }

    /// How far the database has taken the journal's records.
    pub(in crate::store) async fn journal_position(&self) -> Result<Position, StoreError> {
        let mut writer = self.writer.lock().await;
        Ok(Mark::read_existing(writer.as_mut().ok_or(sqlx::Error::PoolClosed)?).await?.position)
    }

    /// Makes sure that a change which was just committed cannot be lost unnoticed.
    pub(super) async fn secure_change(&self, changes: i64) {
        self.needs_checkpoint.store(true, Relaxed);
        if self.checkpoint(BRIEF_WAIT).await != Ok(true)
            && let Err(error) = self.record(None, changes).await
        {
            tracing::warn!("a change is only in the database's log for now: {error}");
        }
    }

    /// Waits until the log is below its limit. Fails if a checkpoint does, or if another program prevents one.
    pub(super) async fn await_room_in_log(&self) -> Result<(), StoreError> {
        while self.log_bytes() >= self.log_limit() {
            if self.checkpoint_after_queries().await? {
                continue;
            }
            let reader = self.outside_reader().map_or("a query".into(), |process| format!("process {process}"));
            return Err(StoreError::Unavailable(format!(
                "{reader} has been reading the database for so long that its log is full; readings wait in the \
                 journal until it ends"
            )));
        }
        Ok(())
    }

    /// Makes a checkpoint if all queries end within `patience`, and gives whether it did. Writes wait meanwhile.
    pub(in crate::store) async fn checkpoint(&self, patience: Duration) -> Result<bool, StoreError> {
        let mut writer = self.writer.lock().await;
        let Some(_gate) = self.exclude_readers(patience).await else { return Ok(false) };
        self.copy_log(writer.as_mut().ok_or(sqlx::Error::PoolClosed)?).await
    }

    /// Keeps new queries out until those that run have ended, and then makes a checkpoint. Writes go on meanwhile.
    pub(in crate::store) async fn checkpoint_after_queries(&self) -> Result<bool, StoreError> {
        self.check().await?;
        let Some(_gate) = self.exclude_readers(LONGEST_WAIT).await else { return Ok(false) };
        // A transaction that waits for a query of its own would never end.
        let Ok(mut writer) = timeout(LONGEST_WAIT, self.writer.lock()).await else { return Ok(false) };
        self.copy_log(writer.as_mut().ok_or(sqlx::Error::PoolClosed)?).await
    }

    /// Nothing says how long another program will read, so it is waited for only briefly.
    async fn exclude_readers(&self, patience: Duration) -> Option<RwLockWriteGuard<'_, ()>> {
        let start = Instant::now();
        while self.outside_reader().is_some() {
            if start.elapsed() >= patience.min(BRIEF_WAIT) {
                return None;
            }
            sleep(POLL_PERIOD).await;
        }
        let exclude = async {
            let gate = self.query_gate.write().await;
            // The pool counts a connection as idle only when its statement has ended, even if its caller gave up.
            while self.readers.num_idle() < self.readers.size() as usize {
                sleep(POLL_PERIOD).await;
            }
            gate
        };
        timeout(patience, exclude).await.ok()
    }

    /// The id of another process that is reading the database.
    fn outside_reader(&self) -> Option<i32> {
        let mut lock = libc::flock {
            l_type: libc::F_WRLCK as libc::c_short,
            l_whence: libc::SEEK_SET as libc::c_short,
            l_start: READ_LOCKS.start,
            l_len: READ_LOCKS.end - READ_LOCKS.start,
            l_pid: 0,
        };
        fcntl(&self.files.locks, FcntlArg::F_GETLK(&mut lock)).ok()?;
        (lock.l_type != libc::F_UNLCK as libc::c_short).then_some(lock.l_pid)
    }

    async fn copy_log(&self, connection: &mut SqliteConnection) -> Result<bool, StoreError> {
        let mut verified = self.verified.lock().await;
        self.check_against(&mut verified).await?;
        if self.outside_reader().is_some() {
            return Ok(false);
        }
        let mark = Mark::read_existing(connection).await?;
        let outcome = sqlx::query_scalar::<_, bool>("PRAGMA wal_checkpoint(TRUNCATE)").fetch_all(connection).await;
        verified.stamp = self.files.stamp();
        let was_blocked = outcome?.pop().unwrap_or(true);
        if was_blocked {
            return Ok(false);
        }
        // Without this sync a power cut could bring the old log back, and damage to it would undo a part of the file.
        let log = self.files.log.try_clone().map_err(unavailable)?;
        blocking(move || log.sync_all()).await.map_err(unavailable)?;
        verified.checkpointed = Some(mark.clone());
        self.record(Some(mark.clone()), mark.changes).await?;
        self.needs_checkpoint.store(false, Relaxed);
        Ok(true)
    }

    /// Raises what the folder's record demands of the database. Another process may have raised it further.
    async fn record(&self, checkpointed: Option<Mark>, changes: i64) -> Result<(), StoreError> {
        let folder = self.folder.clone();
        let save = move || {
            let record = match (Owner::load(&folder).map_err(io::Error::other)?, checkpointed) {
                (Some(Owner::Postgres), _) | (None, None) => return Ok(()),
                (None, Some(checkpointed)) => SqliteRecord { checkpointed, changes },
                (Some(Owner::Sqlite(old)), new) => SqliteRecord {
                    checkpointed: new.filter(|new| !new.is_behind(&old.checkpointed)).unwrap_or(old.checkpointed),
                    changes: changes.max(old.changes),
                },
            };
            Owner::Sqlite(record).save(&folder)
        };
        blocking(save).await.map_err(unavailable)
    }
}

fn unavailable(error: io::Error) -> StoreError {
    StoreError::Unavailable(error.to_string())
}
