//! The task that moves reports from the journal to the database. It trims the journal only after a commit.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{Notify, watch},
    time::{Instant, sleep, sleep_until, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{
    RETRY_PAUSE,
    history::History,
    pacing::{self, Traffic},
};
use crate::store::journal::{Batch, Journal};
use crate::store::{Database, StoreError, blocking};

/// Reports in one transaction. More spread its fixed cost further, and take memory and hold the network's lock.
const BATCH_REPORTS: usize = 25_000;

/// How long reports gather; on SQLite `pacing` may make it longer. Longer means fewer transactions, and readings that
/// show later.
const BATCH_DELAY: Duration = Duration::from_millis(50);

/// What a report may add to SQLite's log, in bytes. It keeps a batch within the log's limit on a full disk.
const LOG_BYTES_PER_REPORT: u64 = 512;

/// With this much room free inside SQLite's file, a batch does not make it grow.
const ENOUGH_SPARE_BYTES: u64 = 256 << 10;

/// A backlog that is worth a transaction at once: some 3,000 readings.
const CATCH_UP_BYTES: u64 = 1 << 16;
/// The same for Postgres, where a transaction has a higher fixed cost.
const POSTGRES_CATCH_UP_BYTES: u64 = 1 << 18;

/// How long a stop waits for the backlog. What is left stays in the journal for the next start.
const STOP_GRACE: Duration = Duration::from_secs(3);

/// How often the database is checked for a failover. It must be far less than the time in which new segments push the
/// forwarded ones off the disk.
const HISTORY_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Forwarder {
    pub database: Arc<Database>,
    pub journal: Arc<Journal>,
    /// Signals each append to the journal. It closes when nothing more will be appended.
    pub appends: watch::Receiver<Traffic>,
    /// Ends the wait for more reports.
    pub hurry: Arc<Notify>,
}

enum Step {
    /// More is waiting, and can go at once.
    Behind,
    CaughtUp,
    Failed,
}

impl Forwarder {
    pub(super) async fn run(mut self, stop: CancellationToken) {
        let grace_ended = async {
            stop.cancelled().await;
            sleep(STOP_GRACE).await;
        };
        tokio::select! {
            () = self.forward(&stop) => {}
            () = grace_ended => {}
        }
    }

    async fn forward(&mut self, stop: &CancellationToken) {
        let (mut history, mut history_checked) = (History::default(), None);
        loop {
            let forwarded = self.appends.borrow_and_update().frames;
            match self.step(&mut history, &mut history_checked).await {
                Step::Behind => {}
                Step::CaughtUp => match timeout(HISTORY_PERIOD, self.appends.changed()).await {
                    Ok(Ok(())) => self.gather(forwarded).await,
                    Ok(Err(_)) => return,
                    Err(_) => {}
                },
                Step::Failed if stop.is_cancelled() => return,
                Step::Failed => sleep(RETRY_PAUSE).await,
            }
        }
    }

    /// Waits until the frames that came after the count `forwarded` are worth a transaction.
    async fn gather(&mut self, forwarded: u64) {
        let Some(file) = self.database.sqlite() else { return sleep(BATCH_DELAY).await };
        // While a reader keeps the log from being emptied, fewer commits make it last longer.
        let (traffic, is_overdue) = (*self.appends.borrow(), file.is_overdue());
        let wait = if is_overdue { pacing::LONGEST_WAIT } else { traffic.wait() };
        let enough = async {
            let fills_a_batch = |traffic: &Traffic| !is_overdue && traffic.fills_a_batch(forwarded);
            if self.appends.wait_for(fills_a_batch).await.is_ok() {
                sleep_until(traffic.last + BATCH_DELAY).await;
            }
        };
        tokio::select! {
            () = enough => {}
            () = sleep_until(traffic.last + wait) => {}
            () = self.hurry.notified() => {}
        }
    }

    async fn step(&self, history: &mut History, history_checked: &mut Option<Instant>) -> Step {
        let journal = self.journal.clone();
        match blocking(move || journal.count_next()).await {
            Ok(true) => return Step::Behind,
            Ok(false) => {}
            Err(error) => return self.fail(error.to_string()),
        }
        // Room that is lent to retention must not go to the backlog.
        let sqlite = self.database.sqlite();
        if self.database.health.check_reachable().is_err() || sqlite.is_some_and(|file| file.reserve().is_lent()) {
            return Step::Failed;
        }
        if history_checked.is_none_or(|at| at.elapsed() >= HISTORY_PERIOD) {
            if let Err(reason) = history.rewind_if_changed(&self.database, &self.journal).await {
                return self.fail(reason);
            }
            *history_checked = Some(Instant::now());
        }
        let fitting = sqlite.map_or(usize::MAX, |file| (file.log_limit() / LOG_BYTES_PER_REPORT) as usize);
        let journal = self.journal.clone();
        let batch = match blocking(move || journal.read(BATCH_REPORTS.min(fitting))).await {
            Ok(Some(batch)) => batch,
            Ok(None) => {
                self.database.health.set_unwritable(None);
                return Step::CaughtUp;
            }
            Err(error) => return self.fail(error.to_string()),
        };
        if self.store(&batch).await.is_err() {
            return Step::Failed;
        }
        let (journal, is_partial) = (self.journal.clone(), batch.is_partial);
        blocking(move || journal.trim(batch)).await;
        let enough = if sqlite.is_some() { CATCH_UP_BYTES } else { POSTGRES_CATCH_UP_BYTES };
        if is_partial || self.journal.backlog().bytes >= enough { Step::Behind } else { Step::CaughtUp }
    }

    async fn store(&self, batch: &Batch) -> Result<(), StoreError> {
        let outcome = self.database.ingest(&batch.arrivals, Some(batch.end)).await;
        let (Err(_), Some(file)) = (&outcome, self.database.sqlite()) else { return outcome };
        file.request_checkpoint();
        if !file.reserve().is_disk_short() || self.database.pages().await?.spare < ENOUGH_SPARE_BYTES {
            return outcome;
        }
        // Only the log lacks room, and the checkpoint gives back what it takes from the reserve.
        let _loan = file.reserve().lend().await;
        let outcome = self.database.ingest(&batch.arrivals, Some(batch.end)).await;
        file.checkpoint_after_queries().await.ok();
        outcome
    }

    fn fail(&self, reason: String) -> Step {
        self.database.health.set_unwritable(Some(reason));
        Step::Failed
    }
}
