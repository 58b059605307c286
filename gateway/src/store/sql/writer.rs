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

/// Enough for the statements of plain readings, with each number of rows. More would take memory.
const CACHED_STATEMENTS: usize = 100;

/// `None` once it is closed.
#[derive(Clone)]
pub(in crate::store) struct Writer(Arc<Mutex<Option<Connection>>>);

/// Where SQLite does its work.
#[derive(Clone, Copy)]
pub(in crate::store) enum Thread {
    /// Each statement goes to a thread that may block.
    Another,
    /// The caller's own may block.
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

    /// Callers take turns in the order in which they came.
    pub(super) async fn begin(&self, thread: Thread) -> Result<Writing, StoreError> {
        let mut writing = Writing { turn: Some(Turn(self.0.clone().lock_owned().await)), thread };
        writing.run("BEGIN IMMEDIATE", &[]).await?;
        Ok(writing)
    }

    pub(super) async fn close(&self) {
        let connection = self.0.lock().await.take();
        blocking(move || drop(connection)).await;
    }
}

/// A transaction.
pub(in crate::store) struct Writing {
    /// Away while another thread runs a statement, and for good if the caller stopped waiting for that.
    turn: Option<Turn>,
    thread: Thread,
}

impl Writing {
    pub(super) async fn run(&mut self, sql: &str, params: &[Param]) -> Result<Vec<Row>, StoreError> {
        let turn = self.turn.take().ok_or_else(|| StoreError::Failed("the transaction was given up".into()))?;
        let (rows, turn) = match self.thread {
            Thread::This => (turn.run(sql, params), turn),
            Thread::Another => {
                let (sql, params) = (sql.to_owned(), params.to_vec());
                blocking(move || (turn.run(&sql, &params), turn)).await
            }
        };
        self.turn = Some(turn);
        rows
    }
}

/// Rolls back what is not committed when it ends.
struct Turn(OwnedMutexGuard<Option<Connection>>);

impl Turn {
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

impl Drop for Turn {
    fn drop(&mut self) {
        // If this fails, so does the next BEGIN, whose turn then tries again.
        if let Some(connection) = self.0.as_ref().filter(|connection| !connection.is_autocommit()) {
            connection.execute_batch("ROLLBACK").ok();
        }
    }
}
