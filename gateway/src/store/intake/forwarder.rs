//! The task that moves reports from the journal to Postgres. It trims the journal only after a commit.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::watch,
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{RETRY_PAUSE, history::History};
use crate::store::journal::Journal;
use crate::store::{Database, blocking};

/// Reports in one transaction. More spread its fixed cost further, and take memory and hold the network's lock.
const BATCH_REPORTS: usize = 25_000;

/// How long reports may gather. Longer means fewer transactions, and readings that show later.
const BATCH_DELAY: Duration = Duration::from_millis(50);

/// A backlog that is worth a transaction at once: some 3,000 readings.
const CATCH_UP_BYTES: u64 = 1 << 16;

/// How long a stop waits for the backlog. What is left stays in the journal for the next start.
const STOP_GRACE: Duration = Duration::from_secs(3);

/// How often the database is checked for a failover. It must be far less than the time in which new segments push the
/// forwarded ones off the disk.
const HISTORY_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Forwarder {
    pub database: Arc<Database>,
    pub journal: Arc<Journal>,
    /// Signals each append to the journal. It closes when nothing more will be appended.
    pub appends: watch::Receiver<()>,
}

enum Step {
    Moved,
    Idle,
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
            match self.step(&mut history, &mut history_checked).await {
                Step::Moved if self.journal.backlog().bytes >= CATCH_UP_BYTES => {}
                Step::Idle if matches!(timeout(HISTORY_PERIOD, self.appends.changed()).await, Ok(Err(_))) => return,
                Step::Moved | Step::Idle => sleep(BATCH_DELAY).await,
                Step::Failed if stop.is_cancelled() => return,
                Step::Failed => sleep(RETRY_PAUSE).await,
            }
        }
    }

    async fn step(&self, history: &mut History, history_checked: &mut Option<Instant>) -> Step {
        if self.database.health.check_reachable().is_err() {
            return Step::Failed;
        }
        if history_checked.is_none_or(|at| at.elapsed() >= HISTORY_PERIOD) {
            if let Err(reason) = history.rewind_if_changed(&self.database, &self.journal).await {
                self.database.health.set_unwritable(Some(reason));
                return Step::Failed;
            }
            *history_checked = Some(Instant::now());
        }
        let journal = self.journal.clone();
        let batch = match blocking(move || journal.read(BATCH_REPORTS)).await {
            Ok(Some(batch)) => batch,
            Ok(None) => {
                self.database.health.set_unwritable(None);
                return Step::Idle;
            }
            Err(error) => {
                self.database.health.set_unwritable(Some(error.to_string()));
                return Step::Failed;
            }
        };
        if self.database.ingest(&batch.arrivals).await.is_err() {
            return Step::Failed;
        }
        let journal = self.journal.clone();
        blocking(move || journal.trim(batch)).await;
        Step::Moved
    }
}
