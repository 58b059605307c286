//! Opens or makes the database file.

use std::{
    fs::{self, File},
    io,
    path::Path,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use sqlx::{ConnectOptions, Connection, SqlitePool};
use tokio::sync::{Mutex, Notify, RwLock};

use super::{
    FILE, LOG_FILE, Mark, SqliteFile,
    identity::{self, OpenFiles, Verified},
    recovery,
};
use crate::store::{OpenError, StoreError, StoreOptions, disk::Reserve, sql};
use crate::sys::files::{give_to_folders_owner, sync_folder};

/// The page size of a new database, half of SQLite's default. A small commit rewrites a dozen whole pages, so smaller
/// ones spare an SD card; they also make the indexes deeper.
const PAGE_BYTES: u32 = 2048;

impl SqliteFile {
    /// Opens the database, migrates it, and puts back what it has lost. `readers` must not have connected yet.
    ///
    /// It takes no lock on the data folder, so a command can use it beside a running gateway.
    pub(in crate::store) async fn open(options: &StoreOptions, readers: SqlitePool) -> Result<Arc<Self>, OpenError> {
        Self::open_in(options, readers).await.map_err(|error| match error {
            OpenError::Database(cause) => OpenError::Sqlite { path: options.data_dir.join(FILE), cause },
            other => other,
        })
    }

    async fn open_in(options: &StoreOptions, readers: SqlitePool) -> Result<Arc<Self>, OpenError> {
        let (folder, path) = (&options.data_dir, options.data_dir.join(FILE));
        let unusable = |cause| OpenError::Folder { path: folder.clone(), cause };
        let record = identity::verify_folder(folder).await?;
        let is_new = !path.exists();
        if is_new {
            create(&path).await.map_err(unusable)?;
        }
        remove_foreign_log(folder).map_err(unusable)?;

        let mut connection = sql::connect_sqlite_writer(&path).await?;
        let mark = Mark::read_existing(&mut connection).await.map_err(StoreError::from)?;
        if let Some(record) = &record {
            identity::verify_mark(folder, &mark, record)?;
        }
        let files = OpenFiles::open(folder).map_err(unusable)?;
        let checkpointed = record.as_ref().map(|record| record.checkpointed.clone());
        let loss = recovery::Loss::of(&mark, record.as_ref(), options);
        let file = Arc::new(Self {
            folder: folder.clone(),
            writer: Arc::new(Mutex::new(Some(connection))),
            readers,
            query_gate: RwLock::default(),
            verified: Mutex::new(Verified { checkpointed, stamp: files.stamp() }),
            files,
            needs_checkpoint: AtomicBool::new(true),
            attention: Notify::new(),
            reserve: Reserve::in_folder(folder),
            recovered: loss.as_ref().and_then(recovery::Loss::message),
        });
        if let Some(loss) = loss {
            loss.put_back(&file).await?;
        }
        if let Err(error) = file.checkpoint(Duration::ZERO).await {
            tracing::debug!("the first checkpoint must wait: {error}");
        }
        Ok(file)
    }
}

/// Makes the file under another name first, so that no crash leaves an empty one, which would count as damage.
async fn create(path: &Path) -> io::Result<()> {
    let folder = crate::sys::files::folder_of(path);
    // SQLite would let every user read the file. It gives its other files the mode of this private one.
    let staged = tempfile::NamedTempFile::new_in(folder)?.into_temp_path();
    let connection = sql::sqlite_options(&staged).page_size(PAGE_BYTES).connect().await.map_err(io::Error::other)?;
    connection.close().await.map_err(io::Error::other)?;
    give_to_folders_owner(&staged);
    match staged.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => Err(failure.error),
        _ => sync_folder(folder),
    }
}

/// A file that was put in place from a backup has no log of its own, and SQLite would apply its predecessor's to it.
fn remove_foreign_log(folder: &Path) -> io::Result<()> {
    let log = folder.join(LOG_FILE);
    // In this order: a process that opens the file changes its header before it makes a log.
    if log.exists() && identity::has_rollback_journal(&File::open(folder.join(FILE))?) {
        fs::remove_file(log)?;
    }
    Ok(())
}
