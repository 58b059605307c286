//! Takes the data folder, opens the database and the journal, and starts the background tasks.

use std::{
    fs::{self, File, TryLockError},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{sync::watch, task::JoinSet, time::timeout};
use tokio_util::sync::CancellationToken;

use super::{
    Database, DatabaseUrl, OpenError, Retention, Running, Store, blocking,
    clock::{ClockWatch, load_memory},
    disk::{self, Reserve},
    health::HealthTracker,
    ingest_faults::IngestFaults,
    intake::Intake,
    interest_copy,
    monitor::{DATABASE_LABEL, Monitor, PostgresBinding},
    moving::guard,
    owner::Owner,
    sql::{Pools, Writes},
    tokens::TokenWatch,
};
use crate::domain::clock::Clock;
use crate::store::journal::{Journal, Position, Resumed, files};

/// In bytes: room for some 30 million readings. More outlasts a longer outage, but may fill a small SD card.
pub(crate) const DEFAULT_JOURNAL_LIMIT: u64 = 1 << 30;

/// A start waits for a backlog of up to this size, so that the API opens with all that was acknowledged before.
const AWAITED_BACKLOG_BYTES: u64 = 1 << 16;
/// The longest that it waits for that.
const BACKLOG_WAIT: Duration = Duration::from_secs(1);

pub(super) const LOCK_FILE: &str = "lock";
pub(super) const JOURNAL_FOLDER: &str = "journal";

#[derive(Clone, Debug)]
pub(crate) struct StoreOptions {
    pub data_dir: PathBuf,
    pub network: String,
    /// `None` for SQLite in the data folder.
    pub database: Option<DatabaseUrl>,
    /// Bytes that may wait for the database before acknowledgements stop.
    pub journal_limit: u64,
    /// `None` keeps every reading.
    pub retention: Option<Retention>,
    /// How many nodes the network may list.
    pub max_nodes: u32,
}

impl Store {
    /// Opens the store. A Postgres that cannot be reached is no error: it shows in [`Store::health`], and is tried for
    /// ever.
    pub(crate) async fn open(options: StoreOptions) -> Result<Self, OpenError> {
        let folder = options.data_dir.clone();
        let folder_lock = blocking(move || lock_folder(&folder)).await?;
        let health = HealthTracker::default();
        let (pools, journal) = match &options.database {
            Some(url) => open_postgres(&options, url).await?,
            None => open_sqlite(&options, &health).await?,
        };
        let (journal, tokens) = (Arc::new(journal), TokenWatch::start(&options).await);
        let commits = watch::Sender::new(());
        let clock = Clock::new(options.database.is_some(), load_memory(&options.data_dir).await);
        let database = Arc::new(Database {
            network: options.network,
            pools,
            health,
            ingest_faults: IngestFaults::new(options.max_nodes),
            tokens,
            clock,
            commits,
        });
        let postgres = options.database.map(|url| PostgresBinding::new(url, journal.clone(), options.data_dir.clone()));
        let (monitor, live) = Monitor::start(database.clone(), &journal, postgres).await?;
        let interests = live.subscribe().borrow().clone();
        database.resume_clock(&interests, &journal).await;

        let (stop, mut tasks) = (CancellationToken::new(), JoinSet::new());
        tasks.spawn(monitor.run(stop.clone()));
        tasks.spawn(ClockWatch::new(database.clone(), live.subscribe(), &options.data_dir).await.run(stop.clone()));
        if let Some(retention) = options.retention {
            tasks.spawn(retention.enforce(database.clone(), stop.clone()));
        }
        if let Some(file) = database.sqlite() {
            tasks.spawn(file.clone().maintain(journal.clone(), stop.clone()));
        }
        tasks.spawn(disk::watch(database.clone(), options.data_dir, stop.clone()));
        let intake = Intake::start(&database, &journal, &mut tasks, &stop);
        let running = Arc::new(Mutex::new(Some(Running { stop: stop.drop_guard(), tasks, folder_lock })));
        let store = Self { database, journal, intake, live, running, author: None };
        if store.database.sqlite().is_some() && store.journal.backlog().bytes <= AWAITED_BACKLOG_BYTES {
            timeout(BACKLOG_WAIT, store.catch_up()).await.ok();
        }
        Ok(store)
    }
}

async fn open_postgres(options: &StoreOptions, url: &DatabaseUrl) -> Result<(Pools, Journal), OpenError> {
    let folder = options.data_dir.clone();
    blocking(move || guard::refuse_sqlite_folder(&folder)).await?;
    let options = options.clone();
    let open = move || Journal::open(&options.data_dir.join(JOURNAL_FOLDER), &options.network, options.journal_limit);
    Ok((Pools::postgres(url), blocking(open).await?))
}

async fn open_sqlite(options: &StoreOptions, health: &HealthTracker) -> Result<(Pools, Journal), OpenError> {
    // Opening takes a little room, which a full disk has only here.
    let reserve = Reserve::in_folder(&options.data_dir);
    let _loan = reserve.lend().await;
    let owned = options.clone();
    blocking(move || leave_postgres(&owned)).await?;
    let pools = Pools::sqlite(options).await?;
    let mut position = Position::default();
    if let Writes::Sqlite(file) = &pools.writes {
        position = file.journal_position().await?;
        file.recovered().inspect(|message| health.add_recovery((*message).to_owned()));
    }

    let StoreOptions { data_dir, network, journal_limit, .. } = options.clone();
    let resume = move || Journal::resume(&data_dir.join(JOURNAL_FOLDER), &network, journal_limit, position);
    let (journal, resumed) = blocking(resume).await?;
    let message = match resumed {
        Resumed::AsLeft => return Ok((pools, journal)),
        Resumed::Rewound => format!(
            "the database lacks commits that it had made, as after damage to its log, so {} readings are sent again \
             from the journal; check the disk",
            journal.backlog().readings
        ),
        Resumed::Missing => {
            "the journal was missing, and with it any readings that had not reached the database".into()
        }
    };
    tracing::warn!("{message}");
    health.add_recovery(message);
    Ok((pools, journal))
}

/// Clears a journal that has served Postgres, since none of it is meant for SQLite. Refuses one with a backlog.
fn leave_postgres(options: &StoreOptions) -> Result<(), OpenError> {
    let folder = options.data_dir.join(JOURNAL_FOLDER);
    if !folder.join(DATABASE_LABEL).exists() {
        return Ok(());
    }
    let journal = Journal::open(&folder, &options.network, options.journal_limit)?;
    if journal.backlog().bytes > 0 {
        return Err(OpenError::JournalNeedsPostgres(folder));
    }
    // A folder that still belongs to Postgres is refused when its database is opened.
    if Owner::load(&options.data_dir)? != Some(Owner::Postgres) {
        journal.keep_at_most(0);
        fs::remove_file(folder.join(interest_copy::FILE)).ok();
        fs::remove_file(folder.join(DATABASE_LABEL)).map_err(|cause| OpenError::Folder { path: folder, cause })?;
    }
    Ok(())
}

/// Keeps a second gateway out of the folder. The system lifts the lock when the process ends, however it ends.
pub(super) fn lock_folder(folder: &Path) -> Result<File, OpenError> {
    let unusable = |cause| OpenError::Folder { path: folder.into(), cause };
    files::create_folder(folder).map_err(unusable)?;
    let file = File::options().append(true).create(true).open(folder.join(LOCK_FILE)).map_err(unusable)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(OpenError::InUse(folder.into())),
        Err(TryLockError::Error(cause)) => Err(unusable(cause)),
    }
}
