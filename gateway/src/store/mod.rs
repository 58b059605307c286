//! Where interests, readings and nodes are kept: SQLite in the data folder, or Postgres behind a local journal.
//!
//! `tables` holds the statements, `sql` runs them on either database, `intake` makes reports durable, `monitor`
//! watches the database and its live interests, and `retention` removes old readings. No SQL leaves this module.

mod clock;
mod error;
mod health;
mod intake;
mod interest_copy;
pub(crate) mod interest_form;
pub(crate) mod journal;
mod monitor;
mod open;
mod retention;
pub(crate) mod snapshot;
mod sql;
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

use tokio::{sync::watch, task::JoinSet, time::timeout};
use tokio_util::sync::DropGuard;

use self::journal::Journal;
pub(crate) use self::{
    error::{IntakeError, OpenError, StoreError},
    health::StoreHealth,
    open::{DEFAULT_JOURNAL_LIMIT, StoreOptions},
    retention::Retention,
    tokens::{KnownTokens, TokenEditor},
    url::DatabaseUrl,
};
use self::{
    health::HealthTracker,
    intake::Intake,
    monitor::LiveInterests,
    sql::{Pools, Session, Thread},
    tokens::TokenWatch,
};
use crate::domain::{Arrival, Interest};

/// How long closing waits for the database's connections to close. A server that hangs never lets them.
const DISCONNECT_TIMEOUT: Duration = Duration::from_secs(1);

/// A handle on one network's data. Its queries are in `tables`.
#[derive(Clone)]
pub(crate) struct Store {
    database: Arc<Database>,
    journal: Option<Arc<Journal>>,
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
    tokens: TokenWatch,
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
        self.database.health.report(self.journal.as_deref())
    }

    /// Queues reports at once. The future gives `Ok` once they are synced to this machine's disk, and not before.
    pub(crate) fn submit(&self, arrival: Arrival) -> impl Future<Output = Result<(), IntakeError>> + Send + use<> {
        self.intake.submit(arrival)
    }

    /// Follows whether reports can be taken. It is false while the disk or the journal has no room, or fails.
    pub(crate) fn accepting(&self) -> watch::Receiver<bool> {
        self.intake.accepting()
    }

    /// The interests that are neither withdrawn nor expired, by id. During an outage, the last known ones.
    pub(crate) fn live_interests(&self) -> watch::Receiver<Vec<Interest>> {
        self.live.subscribe()
    }

    /// Finishes the writes that are queued, forwards for a moment longer, and frees the data folder.
    pub(crate) async fn close(&self) {
        let running = self.running.lock().ok().and_then(|mut running| running.take());
        let Some(Running { stop, mut tasks, folder_lock }) = running else { return };
        drop(stop);
        while tasks.join_next().await.is_some() {}
        timeout(DISCONNECT_TIMEOUT, self.database.pools.close()).await.ok();
        // A child process that is being started may share the descriptor, so closing it is not enough.
        folder_lock.unlock().ok();
    }
}

impl Database {
    async fn read(&self) -> Result<Session, StoreError> {
        self.health.check_reachable()?;
        self.pools.reads.session().await
    }

    async fn write(&self) -> Result<Session, StoreError> {
        self.write_on(Thread::Another).await
    }

    async fn write_on(&self, thread: Thread) -> Result<Session, StoreError> {
        self.health.check_reachable()?;
        self.pools.writes.begin(&self.network, thread).await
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
