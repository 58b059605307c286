//! The queue's file: an SQLite database with one table.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use catchment_protocol::KeptRecord;
use crc::{CRC_32_ISO_HDLC, Crc};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, QueryBuilder, SqliteConnection};

use super::Row;
use super::recovery::{self, Contents};
use crate::sys::failure::Failure;

/// SQLite does not notice a flipped bit in a value, so each record has a checksum. Version 1 lacked that column.
pub(super) const SCHEMA: &str =
    "CREATE TABLE IF NOT EXISTS queue (id INTEGER PRIMARY KEY, record BLOB NOT NULL, checksum BLOB)";
const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
/// Each statement is a round trip to SQLite's thread, which a rebuild of a million rows cannot afford for each.
const ROWS_PER_INSERT: usize = 256;
/// How long to wait for a locked file. It is short, since neighbours wait for their ACKs meanwhile, and only another
/// program that opens the file can lock it.
const BUSY_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Changes {
    pub(super) added: BTreeMap<Row, KeptRecord>,
    pub(super) removed: Vec<Row>,
}

pub(super) struct QueueFile {
    path: PathBuf,
    /// Dropped after a failure, so that the next write starts from what is really on the disk.
    connection: Option<SqliteConnection>,
    /// The device and inode of the file that holds the records.
    identity: Option<(u64, u64)>,
    is_lost: bool,
    _lock: Lock,
}

/// Unlocks when it is dropped. Closing alone would not, while a command that is being started shares the descriptor.
struct Lock(File);

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

impl QueueFile {
    /// Gives the file and what it holds. Of a damaged file it keeps all that is intact.
    pub(super) async fn open(path: &Path) -> Result<(Self, Contents), Failure> {
        let _lock = lock(path)?;
        let contents = recovery::read(path).await?;
        Ok((Self { path: path.into(), connection: None, identity: identity(path), is_lost: false, _lock }, contents))
    }

    /// Returns once the changes are synced. They are made all together, or not at all.
    pub(super) async fn write(&mut self, changes: &Changes) -> Result<(), Failure> {
        let written = async {
            let mut connection = match self.connection.take() {
                Some(connection) => connection,
                None => connect(&self.path).await?,
            };
            commit(&mut connection, changes).await.map(|()| connection)
        };
        let connection = written.await.map_err(|error| unusable(&self.path, error))?;
        // A write to a file that has been removed succeeds, and is gone after a restart.
        let found = identity(&self.path);
        if found.is_none() || self.identity.is_some_and(|known| Some(known) != found) {
            let _ = connection.close().await;
            (self.identity, self.is_lost) = (None, true);
            let cause = format!("{} was removed or replaced, and is being written again", self.path.display());
            return Err(Failure::new(cause, "leave the file alone while the node runs"));
        }
        (self.connection, self.identity) = (Some(connection), found);
        Ok(())
    }

    /// Tells, once, that the file no longer holds what was written to it.
    pub(super) fn take_loss(&mut self) -> bool {
        std::mem::take(&mut self.is_lost)
    }

    pub(super) async fn close(self) {
        if let Some(connection) = self.connection {
            // All is synced. This only folds the write-ahead log into the file.
            let _ = connection.close().await;
        }
    }
}

pub(super) fn checksum(record: &[u8]) -> [u8; 4] {
    CRC.checksum(record).to_le_bytes()
}

pub(super) async fn connect(path: &Path) -> sqlx::Result<SqliteConnection> {
    let options = SqliteConnectOptions::new().filename(path).create_if_missing(true);
    let options = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
    // Deleted rows are zeroed, or the salvage of a damaged file would find them and send them again.
    let options = options.pragma("secure_delete", "ON");
    let mut connection = options.busy_timeout(BUSY_TIMEOUT).disable_statement_logging().connect().await?;
    if let Err(error) = sqlx::query(SCHEMA).execute(&mut connection).await {
        let _ = connection.close().await;
        return Err(error);
    }
    Ok(connection)
}

pub(super) async fn commit(connection: &mut SqliteConnection, changes: &Changes) -> sqlx::Result<()> {
    let mut transaction = connection.begin().await?;
    let added: Vec<_> = changes.added.iter().collect();
    for rows in added.chunks(ROWS_PER_INSERT) {
        let mut insert = QueryBuilder::new("INSERT OR REPLACE INTO queue (id, record, checksum) ");
        insert.push_values(rows, |mut values, (row, record)| {
            values.push_bind(**row).push_bind(record.as_bytes()).push_bind(checksum(record.as_bytes()).to_vec());
        });
        insert.build().execute(&mut *transaction).await?;
    }
    for row in &changes.removed {
        sqlx::query("DELETE FROM queue WHERE id = $1").bind(row).execute(&mut *transaction).await?;
    }
    transaction.commit().await
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

/// Keeps a second node with the same id out of the file. The system lifts the lock when the process ends, however it
/// ends.
fn lock(path: &Path) -> Result<Lock, Failure> {
    let file = File::options().append(true).create(true).open(path.with_extension("lock"));
    let file = file.map_err(|error| unusable(path, error))?;
    match file.try_lock() {
        Ok(()) => Ok(Lock(file)),
        Err(TryLockError::WouldBlock) => Err(Failure::new(
            format!("{} is in use by a node with the same id", path.display()),
            "stop that one, or give this one another --id",
        )),
        Err(TryLockError::Error(error)) => Err(unusable(path, error)),
    }
}

pub(super) fn unusable(path: &Path, error: impl Display) -> Failure {
    Failure::new(format!("cannot use {}: {error}", path.display()), "check its owner, and the room on its disk")
}
