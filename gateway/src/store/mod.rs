//! Where interests, readings and nodes are kept: SQLite in the data folder or Postgres, behind a local journal.
//!
//! `tables` holds the statements, `sql` runs them on either database, `intake` makes reports durable and forwards
//! them, `monitor` watches the database and its live interests, and `retention` removes old readings. `sqlite` and
//! `disk` look after a database in the data folder, and `moving` copies it to Postgres. No SQL leaves this module.

mod clock;
mod disk;
mod error;
mod health;
mod ingest_faults;
mod intake;
mod interest_copy;
pub(crate) mod interest_form;
pub(crate) mod journal;
mod monitor;
pub(crate) mod moving;
mod open;
mod owner;
mod retention;
pub(crate) mod snapshot;
mod sql;
mod sqlite;
mod tables;
#[cfg(test)]
mod tests;
mod tokens;
mod url;

use std::{
    fs::File,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    sync::watch,
    task::JoinSet,
    time::{sleep, timeout},
};
use tokio_util::sync::DropGuard;

use self::journal::Journal;
pub(crate) use self::{
    disk::DiskHealth,
    error::{IntakeError, OpenError, StoreError},
    health::StoreHealth,
    ingest_faults::IngestHealth,
    open::{DEFAULT_JOURNAL_LIMIT, StoreOptions},
    retention::Retention,
    tables::DEFAULT_MAX_NODES,
    tokens::{KnownTokens, TokenEditor},
    url::DatabaseUrl,
};
use self::{
    health::HealthTracker,
    ingest_faults::IngestFaults,
    intake::Intake,
    monitor::LiveInterests,
    sql::{Pools, Session, Writes},
    sqlite::{Purpose, SqliteFile},
    tokens::TokenWatch,
};
use crate::domain::{Arrival, Interest, clock::Clock};

/// How long closing waits for the database's connections to close. A server that hangs never lets them.
const DISCONNECT_TIMEOUT: Duration = Duration::from_secs(1);

/// How often [`Store::catch_up`] looks at the backlog.
const CATCH_UP_PERIOD: Duration = Duration::from_millis(2);

/// A handle on one network's data. Its queries are in `tables`.
#[derive(Clone)]
pub(crate) struct Store {
    database: Arc<Database>,
    journal: Arc<Journal>,
    intake: Intake,
    live: LiveInterests,
    running: Arc<Mutex<Option<Running>>>,
    /// See [`Store::acting_for`].
    author: Option<String>,
}

/// What the handles and the background tasks share.
struct Database {
    network: String,
    pools: Pools,
    health: HealthTracker,
    ingest_faults: IngestFaults,
    tokens: TokenWatch,
    clock: Clock,
    /// Signals each batch that this gateway has committed.
    commits: watch::Sender<()>,
}

/// The background tasks. Dropping this stops them where they are, as a crash would. A commit under way may still end.
struct Running {
    stop: DropGuard,
    tasks: JoinSet<()>,
    folder_lock: File,
}

impl Store {
    pub(crate) fn network(&self) -> &str {
        &self.database.network
    }

    pub(crate) fn health(&self) -> StoreHealth {
        self.database.health.report(&self.journal, self.database.ingest_faults.report())
    }

    /// Queues reports at once. The future gives `Ok` once they are synced to this machine's disk, and not before.
    pub(crate) fn submit(&self, arrival: Arrival) -> impl Future<Output = Result<(), IntakeError>> + Send + use<> {
        self.intake.submit(arrival)
    }

    /// Forwards the journal's backlog without the usual delay. Returns once there is none, or the database fails.
    pub(crate) async fn catch_up(&self) {
        while self.journal.backlog().bytes > 0 && self.health().database_fault.is_none() {
            self.intake.hurry();
            sleep(CATCH_UP_PERIOD).await;
        }
    }

    /// Signals each batch of reports that this gateway commits.
    pub(crate) fn commits(&self) -> watch::Receiver<()> {
        self.database.commits.subscribe()
    }

    /// Follows whether reports can be taken. It is false while the disk or the journal has no room, or fails.
    pub(crate) fn accepting(&self) -> watch::Receiver<bool> {
        self.intake.accepting()
    }

    /// The interests that are neither withdrawn nor expired, by id. During an outage, the last known ones.
    pub(crate) fn live_interests(&self) -> watch::Receiver<Vec<Interest>> {
        self.live.subscribe()
    }

    /// Whether the database has given the live interests in this run. Until then, some or all may be missing.
    pub(crate) fn knows_all_interests(&self) -> bool {
        self.live.is_confirmed()
    }

    /// Finishes the writes that are queued, forwards for a moment longer, and frees the data folder.
    pub(crate) async fn close(&self) {
        let running = self.running.lock().ok().and_then(|mut running| running.take());
        let Some(Running { stop, mut tasks, folder_lock }) = running else { return };
        drop(stop);
        while tasks.join_next().await.is_some() {}
        if let Some(file) = self.database.sqlite()
            && file.checkpoint(DISCONNECT_TIMEOUT).await.is_err()
        {
            // Outside the time limit, since only this keeps the log out of a file that was replaced.
            file.close().await;
        }
        timeout(DISCONNECT_TIMEOUT, self.database.pools.close()).await.ok();
        // A child process that is being started may share the descriptor, so closing it is not enough.
        folder_lock.unlock().ok();
    }
}

impl Database {
    /// `None` on Postgres.
    fn sqlite(&self) -> Option<&Arc<SqliteFile>> {
        match &self.pools.writes {
            Writes::Sqlite(file) => Some(file),
            Writes::Postgres(_) => None,
        }
    }

    /// A connection for queries. On SQLite a checkpoint waits for it, so give it back before you take another.
    async fn read(&self) -> Result<Session, StoreError> {
        self.health.check_reachable()?;
        // A write can meet a harmed file before the monitor does. A query would then fail obscurely, or read stale pages.
        if let Some(file) = self.sqlite().filter(|_| self.health.is_unwritable()) {
            file.check().await?;
        }
        let _admitted = match self.sqlite() {
            Some(file) => Some(file.admit_query().await),
            None => None,
        };
        self.pools.reads.session().await
    }

    /// A transaction for an operator's change. On SQLite each costs a checkpoint.
    async fn write(&self) -> Result<Session, StoreError> {
        self.write_for(Purpose::Change).await
    }

    /// A transaction for frequent writes, which the journal or a later pass can do again.
    async fn write_routine(&self) -> Result<Session, StoreError> {
        self.write_for(Purpose::Routine).await
    }

    async fn write_for(&self, purpose: Purpose) -> Result<Session, StoreError> {
        self.health.check_reachable()?;
        self.pools.writes.begin(&self.network, purpose).await
    }
}

/// Runs file I/O off the async threads.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(|error| error.try_into_panic()) {
        Ok(result) => result,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down, and is about to drop the caller too.
        Err(Err(_)) => std::future::pending().await,
    }
}
