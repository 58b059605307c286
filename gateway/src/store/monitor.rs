//! The task that asks the database for its live interests, and so learns whether it is up.
//!
//! It alone publishes them, so an old answer can never overtake a new one.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::{
    sync::{mpsc, oneshot, watch},
    time::timeout,
};
use tokio_util::sync::CancellationToken;

use super::{
    Database, DatabaseUrl, OpenError, blocking,
    interest_copy::InterestCopy,
    sql::{self, Session},
    tables,
};
use crate::domain::Interest;
use crate::store::journal::Journal;

/// Shorter shows other gateways' interests and an outage sooner, and costs an idle gateway more queries.
const POLL_PERIOD: Duration = Duration::from_millis(500);

/// Shorter shows a hung server sooner, but takes a busy one for dead.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);

/// The journal's note of the database that its reports are meant for.
const DATABASE_LABEL: &str = "database";

#[derive(Clone)]
pub(super) struct LiveInterests {
    published: watch::Receiver<Vec<Interest>>,
    requests: mpsc::Sender<oneshot::Sender<()>>,
}

impl LiveInterests {
    pub(super) fn subscribe(&self) -> watch::Receiver<Vec<Interest>> {
        self.published.clone()
    }

    /// Waits until all that was committed before is published. If that fails, a later poll catches up.
    pub(super) async fn refresh(&self) {
        let (done, wait) = oneshot::channel();
        timeout(ANSWER_TIMEOUT, async { self.requests.send(done).await.is_ok() && wait.await.is_ok() }).await.ok();
    }
}

/// What only a gateway on Postgres has.
pub(super) struct Remote {
    url: DatabaseUrl,
    journal: Arc<Journal>,
    /// Whether the database has answered in this run.
    was_reached: bool,
}

impl Remote {
    pub(super) fn new(url: DatabaseUrl, journal: Arc<Journal>) -> Self {
        Self { url, journal, was_reached: false }
    }

    /// Runs after each outage, since what answers then may be a restored or an empty database.
    ///
    /// Only a start with no backlog may change databases. An empty one is otherwise about to be restored, and taking
    /// it for ours would end the interests, forget the tokens and set the backlog aside.
    async fn prepare(&mut self) -> Result<(), OpenError> {
        let journal = self.journal.clone();
        if (self.was_reached || journal.backlog().bytes > 0)
            && let Some(owner) = blocking(move || journal.owner(DATABASE_LABEL)).await?
            && sql::identify_postgres(&self.url).await? != Some(owner)
        {
            return Err(OpenError::OtherDatabase(self.journal.folder().join(DATABASE_LABEL)));
        }
        let (journal, identity) = (self.journal.clone(), sql::migrate_postgres(&self.url).await?);
        // A full disk must not keep the journal from draining.
        if let Err(error) = blocking(move || journal.bind(DATABASE_LABEL, &identity)).await {
            tracing::warn!("{error}");
        }
        self.was_reached = true;
        Ok(())
    }
}

pub(super) struct Monitor {
    database: Arc<Database>,
    remote: Option<Remote>,
    copy: Option<InterestCopy>,
    /// Whether the copy matches what is published.
    copied: bool,
    /// Kept, since a pool would hide a lost connection while it tried for another.
    session: Option<Session>,
    published: watch::Sender<Vec<Interest>>,
    requests: mpsc::Receiver<oneshot::Sender<()>>,
}

impl Monitor {
    /// Polls once. Fails for what waiting would not mend.
    pub(super) async fn start(
        database: Arc<Database>,
        remote: Option<Remote>,
    ) -> Result<(Self, LiveInterests), OpenError> {
        let copy = remote.as_ref().map(|remote| InterestCopy::beside(&remote.journal, &database.network));
        let known = blocking({
            let copy = copy.clone();
            move || copy.map(|copy| copy.load()).unwrap_or_default()
        });
        let (published, subscription) = watch::channel(known.await);
        let (requester, requests) = mpsc::channel(1);
        let mut monitor = Self { database, remote, copy, copied: false, session: None, published, requests };
        match monitor.poll().await {
            Ok(()) => {}
            Err(error @ OpenError::Database(_)) if monitor.remote.is_some() => monitor.report(Err(error)),
            Err(error) => return Err(error),
        }
        Ok((monitor, LiveInterests { published: subscription, requests: requester }))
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
        let fault = outcome.err().map(|error| match (error, &self.remote) {
            (OpenError::Database(error), Some(remote)) => format!("{}: {}", remote.url, error.reason()),
            (OpenError::Database(error), None) => error.reason(),
            (other, _) => other.to_string(),
        });
        self.database.vitals.set_unreachable(fault);
    }

    async fn poll(&mut self) -> Result<(), OpenError> {
        let mut session = match self.session.take() {
            Some(session) => session,
            None => self.connect().await?,
        };
        sql::within(ANSWER_TIMEOUT, self.database.tokens.poll(&mut session, &self.database.network)).await?;
        let query = tables::live_interests(&mut session, &self.database.network, Timestamp::now());
        let live = sql::within(ANSWER_TIMEOUT, query).await?;
        self.session = Some(session);

        let changed = *self.published.borrow() != live;
        if let Some(copy) = self.copy.clone().filter(|_| changed || !self.copied) {
            let live = live.clone();
            let saved = blocking(move || copy.save(&live)).await;
            if let Some(error) = saved.as_ref().err().filter(|_| changed) {
                tracing::warn!("cannot keep a local copy of the interests, and will keep trying: {error}");
            }
            self.copied = saved.is_ok();
        }
        if changed {
            self.published.send_replace(live);
        }
        Ok(())
    }

    async fn connect(&mut self) -> Result<Session, OpenError> {
        if let Some(remote) = &mut self.remote {
            remote.prepare().await?;
        }
        Ok(self.database.pools.probe.session().await?)
    }
}
