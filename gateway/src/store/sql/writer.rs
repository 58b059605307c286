//! SQLite's one writing connection.
//!
//! sqlx hands every statement to a thread of its own, which takes longer than a small commit's statements and its sync
//! together. rusqlite drives the same library on the caller's thread, so that ingest changes threads once.

use std::{path::Path, sync::Arc, time::Duration};

use rusqlite::{Connection, OpenFlags};
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::{Param, Row};
use crate::store::{StoreError, blocking};

const SETTINGS: &str = "
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;
    -- Or a statement of many rows would spill its undo log into a temporary file, and wear the card.
    PRAGMA temp_store = MEMORY";

/// How many prepared statements are cached: enough for those of plain readings, with each number of rows. More would
/// take memory.
const CACHED_STATEMENTS: usize = 100;

/// The writing connection, or `None` once it is closed.
#[derive(Clone)]
pub(in crate::store) struct Writer(Arc<Mutex<Option<Connection>>>);

/// Where SQLite does its work.
#[derive(Clone, Copy)]
pub(in crate::store) enum Thread {
    /// Each statement goes to a thread that may block.
    Another,
    /// Each statement runs on the caller's thread, which must be one that may block.
    This,
}

impl Writer {
    pub(super) async fn open(path: &Path, busy_timeout: Duration) -> Result<Self, StoreError> {
        let path = path.to_owned();
        blocking(move || {
            let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
            let connection = Connection::open_with_flags(path, flags)?;
            connection.busy_timeout(busy_timeout)?;
            connection.execute_batch(SETTINGS)?;
            connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
            Ok(Self(Arc::new(Mutex::new(Some(connection)))))
        })
        .await
    }

    /// Starts a transaction. Callers get the connection in the order in which they asked.
    pub(super) async fn begin(&self, thread: Thread) -> Result<SqliteTransaction, StoreError> {
        let mut transaction =
            SqliteTransaction { locked: Some(LockedConnection(self.0.clone().lock_owned().await)), thread };
        transaction.run("BEGIN IMMEDIATE", &[]).await?;
        Ok(transaction)
    }

    pub(super) async fn close(&self) {
        let connection = self.0.lock().await.take();
        blocking(move || drop(connection)).await;
    }
}

/// A transaction on the writing connection.
pub(in crate::store) struct SqliteTransaction {
    /// `None` while another thread runs a statement, and for good if the caller stopped waiting for that statement.
    locked: Option<LockedConnection>,
    thread: Thread,
}

impl SqliteTransaction {
    pub(super) async fn run(&mut self, sql: &str, params: &[Param]) -> Result<Vec<Row>, StoreError> {
        let locked = self.locked.take().ok_or_else(|| StoreError::Failed("the transaction was given up".into()))?;
        let (rows, locked) = match self.thread {
            Thread::This => (locked.run(sql, params), locked),
            Thread::Another => {
                let (sql, params) = (sql.to_owned(), params.to_vec());
                blocking(move || (locked.run(&sql, &params), locked)).await
            }
        };
        self.locked = Some(locked);
        rows
    }
}

/// Sole use of the writing connection. Dropping it rolls back what is not committed.
struct LockedConnection(OwnedMutexGuard<Option<Connection>>);

impl LockedConnection {
    fn run(&self, sql: &str, params: &[Param]) -> Result<Vec<Row>, StoreError> {
        let mut statement = self.0.as_ref().ok_or(sqlx::Error::PoolClosed)?.prepare_cached(sql)?;
        for place in 1..=statement.parameter_count() {
            // To SQLite `$2` is a name, whose place is where it first appears.
            let number = statement.parameter_name(place).and_then(|name| name[1..].parse().ok()).unwrap_or(place);
            let param = params.get(number.wrapping_sub(1));
            let param = param.ok_or(rusqlite::Error::InvalidParameterCount(params.len(), number))?;
            statement.raw_bind_parameter(place, param)?;
        }
        let names: Arc<[String]> = statement.column_names().map(String::from).collect();
        let rows = statement.raw_query().mapped(|row| {
            let values = (0..names.len()).map(|column| row.get(column)).collect::<Result<_, _>>()?;
            Ok(Row::Written { names: names.clone(), values })
        });
        Ok(rows.collect::<Result<_, _>>()?)
    }
}

impl Drop for LockedConnection {
    fn drop(&mut self) {
        // If the rollback fails, so does the next BEGIN, and dropping that transaction tries the rollback again.
        if let Some(connection) = self.0.as_ref().filter(|connection| !connection.is_autocommit()) {
            connection.execute_batch("ROLLBACK").ok();
        }
    }
}
