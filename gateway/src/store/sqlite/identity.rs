//! Makes sure that the database file is the one that the data folder belongs to, at the start and while it is in use.

use std::{
    fs::File,
    io,
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use jiff::Timestamp;
use sqlx::{ConnectOptions, Connection, sqlite::SqliteConnectOptions};
use tokio::time::sleep;

use super::{FILE, LOCKS_FILE, LOG_FILE, Mark, SqliteFile, log_index};
use crate::store::{
    OpenError, StoreError,
    journal::files::is_at,
    owner::{self, Owner, SqliteRecord},
};
use crate::sys::files::sync_folder;

/// Another process's checkpoint makes the file unreadable for a moment, so a failed inspection is tried this often.
const INSPECTIONS: u32 = 5;
const INSPECTION_PAUSE: Duration = Duration::from_millis(100);

/// The byte of a database's header that is 1 for a rollback journal, and 2 for a write-ahead log.
const JOURNAL_MODE_BYTE: u64 = 18;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum Fault {
    #[error("is missing")]
    Missing,
    #[error("is empty")]
    Empty,
    #[error("was replaced by another file")]
    Replaced,
    #[error("is another database than the one that this folder has used")]
    Other,
    #[error("is an older copy of the database that this folder has used")]
    Older,
    #[error("was cut short or overwritten")]
    LacksFrames,
    #[error("cannot be read ({0})")]
    Unreadable(String),
}

/// A file of the database is not what the folder's record says.
#[derive(Debug, thiserror::Error)]
#[error("{} {fault}; {remedy}", path.display())]
pub(crate) struct FileError {
    path: PathBuf,
    fault: Fault,
    remedy: String,
}

/// The database's three files, held open so that they can be told from others under the same names.
///
/// They must stay open while any connection does: closing a file lifts all of this process's locks on it.
pub(super) struct OpenFiles {
    pub database: File,
    pub log: File,
    pub locks: File,
}

/// What the database file was last known to hold.
pub(super) struct Verified {
    /// `None` until the first checkpoint of a database that the folder has just adopted.
    pub checkpointed: Option<Mark>,
    /// The file's length and time of change. While they stay the same, it needs no new inspection.
    pub stamp: Option<(u64, SystemTime)>,
}

impl OpenFiles {
    pub(super) fn open(folder: &Path) -> io::Result<Self> {
        let open = |name| File::open(folder.join(name));
        Ok(Self { database: open(FILE)?, log: open(LOG_FILE)?, locks: open(LOCKS_FILE)? })
    }

    pub(super) fn stamp(&self) -> Option<(u64, SystemTime)> {
        self.database.metadata().and_then(|file| Ok((file.len(), file.modified()?))).ok()
    }
}

/// Whether a database expects no write-ahead log. A backup's file is like that.
pub(super) fn has_rollback_journal(database: &File) -> bool {
    let mut mode = [0];
    database.read_exact_at(&mut mode, JOURNAL_MODE_BYTE).is_ok() && mode == [1]
}

/// Checks a folder's database before it is opened, and changes nothing. Gives the folder's record of it.
pub(in crate::store) async fn verify_folder(folder: &Path) -> Result<Option<SqliteRecord>, OpenError> {
    let record = match Owner::load(folder)? {
        Some(Owner::Postgres) => return Err(OpenError::BelongsToPostgres(folder.join(owner::FILE))),
        Some(Owner::Sqlite(record)) => Some(record),
        None => None,
    };
    let path = folder.join(FILE);
    let fault = match (path.metadata(), &record) {
        // SQLite takes a file of one byte, such as `echo >` leaves, for an empty database too.
        (Ok(file), _) if file.len() <= 1 => Some(Fault::Empty),
        (Ok(_), Some(record)) => match inspect(&path, &record.checkpointed).await {
            // After a crash in a checkpoint, the file is whole only with its log. It is checked again once it is open.
            Ok(()) | Err(Fault::Unreadable(_)) => None,
            Err(fault) => Some(fault),
        },
        (Err(error), _) if error.kind() == io::ErrorKind::NotFound => {
            (record.is_some() || folder.join(LOG_FILE).exists()).then_some(Fault::Missing)
        }
        _ => None,
    };
    fault.map_or(Ok(record), |fault| Err(refusal(folder, fault)))
}

/// Checks the mark that the database shows together with its log.
pub(super) fn verify_mark(folder: &Path, found: &Mark, record: &SqliteRecord) -> Result<(), OpenError> {
    compare(found, &record.checkpointed).map_err(|fault| refusal(folder, fault))
}

fn refusal(folder: &Path, fault: Fault) -> OpenError {
    let mut obstacles: Vec<_> = [owner::FILE, LOG_FILE].into_iter().filter(|name| folder.join(name).exists()).collect();
    obstacles.extend((fault == Fault::Empty).then_some(FILE));
    let remedy = format!(
        "put the right file back, such as a rescued-*.db in that folder, or restore a backup into an empty folder. If \
         it is gone for good, delete {} from that folder: the gateway then goes on, with the tokens, active interests \
         and newest readings that the folder still has",
        obstacles.join(" and ")
    );
    FileError { path: folder.join(FILE), fault, remedy }.into()
}

/// Reads the mark from the file alone. Through SQLite's usual way, this database's log would hide another's file.
async fn inspect(path: &Path, checkpointed: &Mark) -> Result<(), Fault> {
    let read = async {
        let options = SqliteConnectOptions::new().filename(path).read_only(true).immutable(true);
        let mut connection = options.disable_statement_logging().connect().await?;
        let mark = Mark::read(&mut connection).await;
        connection.close().await.and(mark)
    };
    let found = read.await.map_err(|error| Fault::Unreadable(StoreError::from(error).reason()))?;
    compare(&found.ok_or(Fault::Other)?, checkpointed)
}

fn compare(found: &Mark, checkpointed: &Mark) -> Result<(), Fault> {
    if found.id != checkpointed.id {
        return Err(Fault::Other);
    }
    if found.is_behind(checkpointed) { Err(Fault::Older) } else { Ok(()) }
}

impl SqliteFile {
    /// Fails while a file of the open database is removed, replaced or overwritten. It is cheap if none has changed.
    pub(in crate::store) async fn check(&self) -> Result<(), StoreError> {
        self.check_against(&mut *self.verified.lock().await).await
    }

    pub(super) async fn check_against(&self, verified: &mut Verified) -> Result<(), StoreError> {
        let failed = |name, fault| {
            let remedy = "put it back if you have it, and restart the gateway".into();
            StoreError::Unavailable(FileError { path: self.folder.join(name), fault, remedy }.to_string())
        };
        let OpenFiles { database, log, locks } = &self.files;
        for (name, file) in [(FILE, database), (LOG_FILE, log), (LOCKS_FILE, locks)] {
            let path = self.folder.join(name);
            if !is_at(file, &path) {
                return Err(failed(name, if path.exists() { Fault::Replaced } else { Fault::Missing }));
            }
        }
        if log_index::lacks_frames(log, locks) {
            let remedy = "restart the gateway, which then sends the lost readings again from the journal".into();
            let error = FileError { path: self.folder.join(LOG_FILE), fault: Fault::LacksFrames, remedy };
            return Err(StoreError::Unavailable(error.to_string()));
        }
        let stamp = self.files.stamp();
        if stamp != verified.stamp {
            self.inspect_content(verified.checkpointed.as_ref()).await.map_err(|fault| failed(FILE, fault))?;
            verified.stamp = stamp;
        }
        Ok(())
    }

    async fn inspect_content(&self, checkpointed: Option<&Mark>) -> Result<(), Fault> {
        if self.files.stamp().is_some_and(|(length, _)| length == 0) {
            return Err(Fault::Empty);
        }
        if has_rollback_journal(&self.files.database) {
            return Err(Fault::Replaced);
        }
        let Some(checkpointed) = checkpointed else { return Ok(()) };
        let path = self.folder.join(FILE);
        for _ in 1..INSPECTIONS {
            match inspect(&path, checkpointed).await {
                Err(Fault::Unreadable(_)) => sleep(INSPECTION_PAUSE).await,
                outcome => return outcome,
            }
        }
        inspect(&path, checkpointed).await
    }

    /// Whether the file has no name any more, so that its data will end with this process.
    pub(super) fn is_deleted(&self) -> bool {
        self.files.database.metadata().is_ok_and(|file| file.nlink() == 0)
    }

    /// Copies a deleted database, which is still open, into a new file in the data folder.
    pub(super) async fn rescue(&self) -> io::Result<PathBuf> {
        let staged = tempfile::NamedTempFile::new_in(&self.folder)?;
        let mut writer = self.writer.lock().await;
        let connection = writer.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        let copy = sqlx::query("VACUUM INTO CAST($1 AS text)").bind(staged.path().as_os_str().as_encoded_bytes());
        copy.execute(connection).await.map_err(io::Error::other)?;
        let path = self.folder.join(format!("rescued-{}.db", Timestamp::now().as_second()));
        staged.as_file().sync_all()?;
        staged.persist_noclobber(&path)?;
        sync_folder(&self.folder).map(|()| path)
    }
}
