//! The SQLite database as files in the data folder, and the care that they need.
//!
//! `identity` makes sure that the file is the folder's own, `checkpoint` and `maintenance` keep its write-ahead log
//! short, `recovery` puts back what a damaged log has lost, and `transaction` is the way to write.

mod checkpoint;
mod identity;
mod log_index;
mod maintenance;
mod mark;
mod open;
mod recovery;
mod transaction;

use std::{
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
};

use sqlx::{Connection, SqliteConnection, SqlitePool};
use tokio::sync::{Mutex, Notify, RwLock};

pub(crate) use self::identity::FileError;
use self::identity::{OpenFiles, Verified};
pub(super) use self::{
    identity::verify_folder,
    mark::Mark,
    transaction::{Purpose, SqliteTransaction},
};
use super::disk::Reserve;

pub(super) const FILE: &str = "catchment.db";
const LOG_FILE: &str = "catchment.db-wal";
const LOCKS_FILE: &str = "catchment.db-shm";

pub(super) struct SqliteFile {
    folder: PathBuf,
    /// The one connection that writes, or `None` once it is closed. Callers get it in the order in which they asked.
    writer: Arc<Mutex<Option<SqliteConnection>>>,
    readers: SqlitePool,
    /// A query passes it to get a connection. A checkpoint locks it to keep new queries out.
    query_gate: RwLock<()>,
    files: OpenFiles,
    /// Locked during a checkpoint, so that the file is not inspected while it changes.
    verified: Mutex<Verified>,
    /// Set while a change, or the folder's record, waits for a checkpoint.
    needs_checkpoint: AtomicBool,
    /// Wakes the task that makes checkpoints.
    attention: Notify,
    reserve: Reserve,
    /// What opening had to put right, in words for the operator.
    recovered: Option<String>,
}

impl SqliteFile {
    pub(super) fn reserve(&self) -> &Reserve {
        &self.reserve
    }

    pub(super) fn recovered(&self) -> Option<&str> {
        self.recovered.as_deref()
    }

    /// Closes the writer. Whichever connection closes last copies the log into the file, unless that was replaced.
    pub(super) async fn close(&self) {
        let Some(connection) = self.writer.lock().await.take() else { return };
        if self.check().await.is_ok() {
            connection.close().await.ok();
        } else {
            // Closing would write this database's log into whatever file is there now.
            std::mem::forget(connection);
        }
    }
}
