//! The queue's file: an SQLite database with one table.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use catchment_protocol::KeptRecord;
use futures_util::TryStreamExt;
use jiff::Timestamp;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, SqliteConnection};

use super::Row;
use crate::sys::failure::Failure;

const SCHEMA: &str = "CREATE TABLE IF NOT EXISTS queue (id INTEGER PRIMARY KEY, record BLOB NOT NULL)";
/// SQLite's primary result codes for a damaged file, and for one that is no database.
const DAMAGED: [i32; 2] = [11, 26];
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
    _lock: File,
}

impl QueueFile {
    /// Gives the last row that is in use, and the records. Of a damaged file it keeps what it can read.
    pub(super) async fn open(path: &Path) -> Result<(Self, Row, Vec<(Row, KeptRecord)>), Failure> {
        let mut file = Self { path: path.into(), connection: None, _lock: lock(path)? };
        let (mut last_row, mut records) = (0, Vec::new());
        match file.read(&mut last_row, &mut records).await {
            Err(error) if is_damage(&error) => {
                let kept = set_aside(path).map_err(|error| unusable(path, error))?;
                tracing::error!(
                    "the queue is damaged ({error}); {} records were saved, and the file is kept as {}; check the disk",
                    records.len(),
                    kept.display(),
                );
                file.write(&Changes { added: records.iter().cloned().collect(), ..Changes::default() }).await?;
            }
            outcome => outcome.map_err(|error| unusable(path, error))?,
        }
        Ok((file, last_row, records))
    }

    async fn read(&mut self, last_row: &mut Row, records: &mut Vec<(Row, KeptRecord)>) -> sqlx::Result<()> {
        let mut connection = self.connect().await?;
        let mut unreadable = 0;
        let outcome = async {
            let query = sqlx::query_as::<_, (Row, Vec<u8>)>("SELECT id, CAST(record AS BLOB) FROM queue ORDER BY id");
            let mut rows = query.fetch(&mut connection);
            while let Some((row, bytes)) = rows.try_next().await? {
                *last_row = row.max(*last_row);
                match KeptRecord::from_bytes(&bytes) {
                    Some(record) => records.push((row, record)),
                    None => unreadable += 1,
                }
            }
            Ok(())
        };
        let outcome = outcome.await;
        if unreadable > 0 {
            tracing::warn!("{unreadable} records in {} are unreadable, and stay there", self.path.display());
        }
        outcome.and(connection.close().await)
    }

    /// Returns once the changes are synced. They are made all together, or not at all.
    pub(super) async fn write(&mut self, changes: &Changes) -> Result<(), Failure> {
        self.commit(changes).await.map_err(|error| unusable(&self.path, error))
    }

    async fn commit(&mut self, changes: &Changes) -> sqlx::Result<()> {
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.connect().await?,
        };
        let mut transaction = connection.begin().await?;
        for (row, record) in &changes.added {
            let insert = sqlx::query("INSERT OR REPLACE INTO queue VALUES ($1, $2)");
            insert.bind(row).bind(record.as_bytes()).execute(&mut *transaction).await?;
        }
        for row in &changes.removed {
            sqlx::query("DELETE FROM queue WHERE id = $1").bind(row).execute(&mut *transaction).await?;
        }
        transaction.commit().await?;
        self.connection = Some(connection);
        Ok(())
    }

    async fn connect(&self) -> sqlx::Result<SqliteConnection> {
        let options = SqliteConnectOptions::new().filename(&self.path).create_if_missing(true);
        let options = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
        let mut connection = options.busy_timeout(BUSY_TIMEOUT).disable_statement_logging().connect().await?;
        sqlx::query(SCHEMA).execute(&mut connection).await?;
        Ok(connection)
    }

    pub(super) async fn close(self) {
        if let Some(connection) = self.connection {
            // All is synced. This only folds the write-ahead log into the file.
            let _ = connection.close().await;
        }
    }
}

/// Keeps a second node with the same id out of the file. The system lifts the lock when the process ends, however it
/// ends.
fn lock(path: &Path) -> Result<File, Failure> {
    let file = File::options().append(true).create(true).open(path.with_extension("lock"));
    let file = file.map_err(|error| unusable(path, error))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Failure::new(
            format!("{} is in use by a node with the same id", path.display()),
            "stop that one, or give this one another --id",
        )),
        Err(TryLockError::Error(error)) => Err(unusable(path, error)),
    }
}

fn is_damage(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(|error| error.code()?.parse::<i32>().ok());
    code.is_some_and(|code| DAMAGED.contains(&(code & 0xFF)))
}

/// Renames the file, and its write-ahead log if it has one.
fn set_aside(path: &Path) -> std::io::Result<PathBuf> {
    let extension = format!("damaged-{}", Timestamp::now().as_second());
    let _ = fs::rename(path.with_extension("db-wal"), path.with_extension(format!("{extension}-wal")));
    let kept = path.with_extension(extension);
    fs::rename(path, &kept).map(|()| kept)
}

fn unusable(path: &Path, error: impl Display) -> Failure {
    Failure::new(format!("cannot use {}: {error}", path.display()), "check its owner, and the room on its disk")
}
