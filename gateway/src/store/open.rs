//! Takes the data folder, opens the database and the journal, and starts the background tasks.

use std::{
    fs::{File, TryLockError},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::{
    Database, DatabaseUrl, OpenError, Retention, Running, Store, blocking,
    health::HealthTracker,
    intake::Intake,
    monitor::{Monitor, PostgresBinding},
    sql::Pools,
    tokens::TokenWatch,
};
use crate::store::journal::{Journal, files};

/// In bytes: room for some 30 million readings. More outlasts a longer outage, but may fill a small SD card.
pub(crate) const DEFAULT_JOURNAL_LIMIT: u64 = 1 << 30;

pub(super) const LOCK_FILE: &str = "lock";
pub(super) const SQLITE_FILE: &str = "catchment.db";
pub(super) const JOURNAL_FOLDER: &str = "journal";

#[derive(Clone, Debug)]
pub(crate) struct StoreOptions {
    pub data_dir: PathBuf,
    pub network: String,
    /// `None` for SQLite in the data folder.
    pub database: Option<DatabaseUrl>,
    /// Bytes that may wait for Postgres before acknowledgements stop.
    pub journal_limit: u64,
    /// `None` keeps every reading.
    pub retention: Option<Retention>,
}

impl Store {
    /// Opens the store. A Postgres that cannot be reached is no error: it shows in [`Store::health`], and is tried for
    /// ever.
    pub(crate) async fn open(options: StoreOptions) -> Result<Self, OpenError> {
        let (folder_lock, journal) = blocking({
            let options = options.clone();
            move || Ok::<_, OpenError>((lock_folder(&options.data_dir)?, open_journal(&options)?))
        })
        .await?;
        let pools = match &options.database {
            Some(url) => Pools::postgres(url),
            None => Pools::sqlite(&options.data_dir.join(SQLITE_FILE)).await?,
        };
        let tokens = TokenWatch::start(&options).await;
        let database = Arc::new(Database { network: options.network, pools, health: HealthTracker::default(), tokens });
        let postgres = options.database.zip(journal.clone()).map(|(url, journal)| PostgresBinding::new(url, journal));
        let (monitor, live) = Monitor::start(database.clone(), postgres).await?;

        let (stop, mut tasks) = (CancellationToken::new(), JoinSet::new());
        tasks.spawn(monitor.run(stop.clone()));
        if let Some(retention) = options.retention {
            tasks.spawn(retention.enforce(database.clone(), stop.clone()));
        }
        let intake = Intake::start(&database, journal.clone(), &mut tasks, &stop);
        let running = Arc::new(Mutex::new(Some(Running { stop: stop.drop_guard(), tasks, folder_lock })));
        Ok(Self { database, journal, intake, live, running, author: None })
    }
}

/// Keeps a second gateway out of the folder. The system lifts the lock when the process ends, however it ends.
fn lock_folder(folder: &Path) -> Result<File, OpenError> {
    let unusable = |cause| OpenError::Folder { path: folder.into(), cause };
    files::create_folder(folder).map_err(unusable)?;
    let file = File::options().append(true).create(true).open(folder.join(LOCK_FILE)).map_err(unusable)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(OpenError::InUse(folder.into())),
        Err(TryLockError::Error(cause)) => Err(unusable(cause)),
    }
}

fn open_journal(options: &StoreOptions) -> Result<Option<Arc<Journal>>, OpenError> {
    let folder = options.data_dir.join(JOURNAL_FOLDER);
    let open = || Journal::open(&folder, &options.network, options.journal_limit);
    match options.database {
        Some(_) => Ok(Some(Arc::new(open()?))),
        None if folder.exists() && open()?.backlog().bytes > 0 => Err(OpenError::JournalNeedsPostgres(folder)),
        None => Ok(None),
    }
}
