//! Copies the store's files from a data folder that may be in use.

use std::path::Path;

use sqlx::{ConnectOptions, Connection, sqlite::SqliteConnectOptions};

use super::{
    StoreError,
    open::{JOURNAL_FOLDER, LOCK_FILE, SQLITE_FILE},
};
use crate::store::journal;

/// How a file of the data folder is copied.
#[derive(Debug, PartialEq)]
pub(crate) enum Copying {
    Bytes,
    /// With [`copy_sqlite`].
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
            _ if path == Path::new(LOCK_FILE) => Self::Never,
            // The checkpoint may be ahead of the segments that were copied. Without it, they are all sent again.
            _ if path == Path::new(JOURNAL_FOLDER).join(journal::CHECKPOINT_FILE) => Self::Never,
            _ => Self::Bytes,
        }
    }
}

/// Whether a gateway has stored anything in this folder.
pub(crate) fn holds_a_store(folder: &Path) -> bool {
    // SQLite takes an empty file for an empty database.
    folder.join(SQLITE_FILE).metadata().is_ok_and(|file| file.len() > 0) || folder.join(JOURNAL_FOLDER).is_dir()
}

/// Writes the database as of one moment into the empty file `to`, without holding up its writer. It is not synced.
pub(crate) async fn copy_sqlite(from: &Path, to: &Path) -> Result<(), StoreError> {
    let options = SqliteConnectOptions::new().filename(from).read_only(true).disable_statement_logging();
    let mut connection = options.connect().await?;
    let to = to.as_os_str().as_encoded_bytes();
    sqlx::query("VACUUM INTO CAST($1 AS text)").bind(to).execute(&mut connection).await?;
    Ok(connection.close().await?)
}
