//! Copies the store's files from a data folder that may be in use.

use std::path::Path;

use sqlx::{ConnectOptions, Connection, sqlite::SqliteConnectOptions};

use super::{
    OpenError, StoreError,
    disk::RESERVE_FILE,
    open::{JOURNAL_FOLDER, LOCK_FILE},
    owner::Owner,
    sqlite::{self, FILE as SQLITE_FILE},
};
use crate::store::journal;

/// How a file of the data folder is copied.
#[derive(Debug, PartialEq)]
pub(crate) enum Copying {
    Bytes,
    /// With [`copy_sqlite`], after all other files: what leaves the journal meanwhile is in the database by then.
    Sqlite,
    /// The file is left out, because it is valid only beside the very files that it was written with.
    Never,
}

impl Copying {
    /// How to copy `path`, which is relative to the data folder.
    pub(crate) fn of(path: &Path) -> Self {
        match path.to_str().and_then(|name| name.strip_prefix(SQLITE_FILE)) {
            Some("") => Self::Sqlite,
            Some("-wal" | "-shm" | "-journal") => Self::Never,
            _ if path == Path::new(LOCK_FILE) || path == Path::new(RESERVE_FILE) => Self::Never,
            // The checkpoint may be ahead of the segments that were copied. Without it, they are all sent again.
            _ if path == Path::new(JOURNAL_FOLDER).join(journal::CHECKPOINT_FILE) => Self::Never,
            _ => Self::Bytes,
        }
    }
}

/// Whether a gateway has stored anything in this folder.
pub(crate) fn holds_a_store(folder: &Path) -> bool {
    // SQLite takes an empty file for an empty database.
    let has_file = folder.join(SQLITE_FILE).metadata().is_ok_and(|file| file.len() > 0);
    has_file || (folder.join(JOURNAL_FOLDER).is_dir() && !belongs_to_sqlite(folder))
}

/// Fails if the folder's SQLite file is not the one that its record names, since no gateway would take a copy of it.
pub(crate) async fn verify(folder: &Path) -> Result<(), OpenError> {
    if belongs_to_sqlite(folder) { sqlite::verify_folder(folder).await.map(drop) } else { Ok(()) }
}

fn belongs_to_sqlite(folder: &Path) -> bool {
    matches!(Owner::load(folder), Ok(Some(Owner::Sqlite(_))))
}

/// Writes the database as of one moment into the empty file `to`, without holding up its writer. It is not synced.
pub(crate) async fn copy_sqlite(from: &Path, to: &Path) -> Result<(), StoreError> {
    let options = SqliteConnectOptions::new().filename(from).read_only(true).disable_statement_logging();
    let mut connection = options.connect().await?;
    let to = to.as_os_str().as_encoded_bytes();
    sqlx::query("VACUUM INTO CAST($1 AS text)").bind(to).execute(&mut connection).await?;
    Ok(connection.close().await?)
}
