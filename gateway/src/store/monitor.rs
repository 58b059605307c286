//! The task that asks the database for its live interests, and so learns whether it is up.
//!
//! It alone publishes them, so an old answer can never overtake a new one.

use std::{
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use tokio::{
    sync::{mpsc, oneshot, watch},
    time::timeout,
};
use tokio_util::sync::CancellationToken;

use super::{
    Database, DatabaseUrl, OpenError, blocking,
    interest_copy::InterestCopy,
    moving::guard,
    owner::Owner,
    sql::{self, Session},
    tables::{self, LiveRows},
};
use crate::domain::Interest;
use crate::store::journal::Journal;

/// How often the database is polled. Shorter shows other gateways' interests and an outage sooner, and costs an idle
/// gateway more queries.
const POLL_PERIOD: Duration = Duration::from_millis(500);

/// How long a poll may take. Shorter shows a hung server sooner, but takes a busy one for dead.
pub(super) const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);

/// The file in the journal that names the database for which its reports are meant.
pub(super) const DATABASE_LABEL: &str = "database";

#[derive(Clone)]
pub(super) struct LiveInterests {
    published: watch::Receiver<Vec<Interest>>,
    /// Whether those are from the database, not from the local copy.
    is_confirmed: Arc<AtomicBool>,
    requests: mpsc::Sender<oneshot::Sender<()>>,
}

impl LiveInterests {
    pub(super) fn subscribe(&self) -> watch::Receiver<Vec<Interest>> {
        self.published.clone()
    }

    pub(super) fn is_confirmed(&self) -> bool {
        self.is_confirmed.load(Ordering::Acquire)
    }

    /// Waits until all that was committed before is published. If that fails, a later poll catches up.
    pub(super) async fn refresh(&self) {
        let (done, wait) = oneshot::channel();
        timeout(ANSWER_TIMEOUT, async { self.requests.send(done).await.is_ok() && wait.await.is_ok() }).await.ok();
    }
}

/// Keeps a journal tied to the Postgres database for which its reports are meant.
pub(super) struct PostgresBinding {
    url: DatabaseUrl,
    journal: Arc<Journal>,
    data_dir: PathBuf,
    /// Whether the database has answered in this run.
    was_reached: bool,
}

impl PostgresBinding {
    pub(super) fn new(url: DatabaseUrl, journal: Arc<Journal>, data_dir: PathBuf) -> Self {
        Self { url, journal, data_dir, was_reached: false }
    }

    /// Checks the database's identity and migrates it. It runs after each outage, since what answers then may be a
    /// restored or an empty database.
    ///
    /// The gateway may change databases only at a start with no backlog. At any other time an empty database is
    /// probably about to be restored, and adopting it would end the interests, forget the tokens and set the backlog
    /// aside.
    async fn prepare(&mut self, database: &Database) -> Result<(), OpenError> {
        let journal = self.journal.clone();
        if (self.was_reached || journal.backlog().bytes > 0)
            && let Some(owner) = blocking(move || journal.owner(DATABASE_LABEL)).await?
            && sql::identify_postgres(&self.url).await? != Some(owner)
        {
            return Err(OpenError::OtherDatabase(self.journal.folder().join(DATABASE_LABEL)));
        }
        let (journal, identity) = (self.journal.clone(), sql::migrate_postgres(&self.url).await?);
        guard::refuse_abandoned_sqlite(&self.data_dir, &mut database.pools.probe.session().await?, &database.network)
            .await?;
        // A full disk must not keep the journal from draining.
        if let Err(error) = blocking(move || journal.bind(DATABASE_LABEL, &identity)).await {
            tracing::warn!("{error}");
        }
        let folder = self.data_dir.clone();
        let claim =
            move || if matches!(Owner::load(&folder), Ok(None)) { Owner::Postgres.save(&folder) } else { Ok(()) };
        if let Err(error) = blocking(claim).await {
            tracing::warn!("cannot note in {} that its store is Postgres: {error}", self.data_dir.display());
        }
        self.was_reached = true;
        Ok(())
    }
}

pub(super) struct Monitor {
    database: Arc<Database>,
    postgres: Option<PostgresBinding>,
    copy: InterestCopy,
    /// Whether the copy on the disk holds the interests that are published.
    copy_is_current: bool,
    /// One connection is kept between polls, since a pool would hide a lost connection while it tried for another.
    session: Option<Session>,
    published: watch::Sender<Vec<Interest>>,
    is_confirmed: Arc<AtomicBool>,
    requests: mpsc::Receiver<oneshot::Sender<()>>,
}

impl Monitor {
    /// Polls once. It fails only for a fault that waiting would not mend, such as a newer schema.
    pub(super) async fn start(
        database: Arc<Database>,
        journal: &Journal,
        postgres: Option<PostgresBinding>,
    ) -> Result<(Self, LiveInterests), OpenError> {
        let copy = InterestCopy::in_folder(journal.folder(), &database.network);
        let known = blocking({
            let copy = postgres.is_some().then(|| copy.clone());
            move || copy.map(|copy| copy.load()).unwrap_or_default()
        });
        let (published, subscription) = watch::channel(known.await);
        let (requester, requests) = mpsc::channel(1);
        let live = LiveInterests { published: subscription, is_confirmed: Arc::default(), requests: requester };
        let is_confirmed = live.is_confirmed.clone();
        let mut monitor =
            Self { database, postgres, copy, copy_is_current: false, session: None, published, is_confirmed, requests };
        match monitor.poll().await {
            Ok(()) => {}
            Err(error @ OpenError::Database(_)) if monitor.postgres.is_some() => monitor.report(Err(error)),
            Err(error) => return Err(error),
        }
        Ok((monitor, live))
    }

    pub(super) async fn run(mut self, stop: CancellationToken) {
        let watch = async {
            while let Ok(request @ Some(_)) | Err(request) =
                timeout(POLL_PERIOD, self.requests.recv()).await.map_err(|_| None)
            {
                let outcome = self.poll().await;
                self.report(outcome);
                request.map(|done| done.send(()));
            }
        };
        stop.run_until_cancelled(watch).await;
    }

    fn report(&self, outcome: Result<(), OpenError>) {
        let fault = outcome.err().map(|error| match (error, &self.postgres) {
            (OpenError::Database(error), Some(postgres)) => format!("{}: {}", postgres.url, error.reason()),
            (OpenError::Database(error), None) => error.reason(),
            (other, _) => other.to_string(),
        });
        self.database.health.set_unreachable(fault);
    }

    async fn poll(&mut self) -> Result<(), OpenError> {
        // First of all, so that nothing is ever read from a file that is not the folder's own.
        if let Some(file) = self.database.sqlite() {
            file.check().await?;
        }
        let mut session = match self.session.take() {
            Some(session) => session,
            None => self.connect().await?,
        };
        guard::refuse_half_moved(&mut session, &self.database.network).await?;
        sql::within(ANSWER_TIMEOUT, self.database.tokens.poll(&mut session, &self.database.network)).await?;
        sql::within(ANSWER_TIMEOUT, self.database.read_server_clock(&mut session)).await?;
        let query = tables::live_interests(&mut session, &self.database.network, self.database.clock.now());
        let LiveRows { readable: live, unreadable } = sql::within(ANSWER_TIMEOUT, query).await?;
        self.database.health.set_unreadable_interests(unreadable);
        if let Some(file) = self.database.sqlite() {
            file.notice_changes(session.one("SELECT changes FROM journal_position", []).await?.get("changes")?).await;
        }
        self.session = Some(session);

        let changed = *self.published.borrow() != live;
        if changed || !self.copy_is_current {
            let (copy, live) = (self.copy.clone(), live.clone());
            let saved = blocking(move || copy.save(&live)).await;
            if let Some(error) = saved.as_ref().err().filter(|_| changed) {
                tracing::warn!("cannot keep a local copy of the interests, and will keep trying: {error}");
            }
            self.copy_is_current = saved.is_ok();
        }
        if changed {
            self.published.send_replace(live);
        }
        self.is_confirmed.store(true, Ordering::Release);
        Ok(())
    }

    async fn connect(&mut self) -> Result<Session, OpenError> {
        if let Some(postgres) = &mut self.postgres {
            postgres.prepare(&self.database).await?;
        }
        Ok(self.database.pools.probe.session().await?)
    }
}
