//! The task that syncs reports to the journal. All that arrives during one sync shares the next.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{mpsc, watch},
    time::{Instant, sleep_until, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{RETRY_PAUSE, Reply, pacing::Traffic, shared_ids::SharedIdDetector, sync_pacing::SyncPacing};
use crate::domain::Arrival;
use crate::store::journal::Journal;
use crate::store::{Database, IntakeError, blocking};

/// Frames in one sync. More need fewer syncs under load, and keep the first of them waiting longer.
const GROUP_FRAMES: usize = 1024;

const JOURNAL_FULL: &str = "the journal is full; it empties once the database takes writes";

/// How often an idle gateway makes sure that the journal's folder is still there.
const CHECK_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Committer {
    pub database: Arc<Database>,
    pub journal: Arc<Journal>,
    pub appended: watch::Sender<Traffic>,
    pub waiting: mpsc::Receiver<(Arrival, Reply)>,
    pub accepting_signal: watch::Sender<bool>,
    pub stop: CancellationToken,
}

impl Committer {
    pub(super) async fn run(mut self) {
        // A group that failed is written again, although its senders were refused: only a write can show that the disk
        // works again. When the senders retry, their copies add no row.
        let mut failed: Option<(Arc<[Arrival]>, String)> = None;
        let mut shared_ids = SharedIdDetector::default();
        let mut pacing = SyncPacing::starting(Instant::now());
        loop {
            let fault = match (self.journal.check_folder(), &failed) {
                (Err(error), _) => Some(error.to_string()),
                (Ok(()), Some((_, reason))) => Some(reason.clone()),
                (Ok(()), None) => (!self.journal.has_room()).then(|| JOURNAL_FULL.into()),
            };
            let accepting = fault.is_none();
            self.database.health.set_intake_fault(fault);
            self.accepting_signal.send_if_modified(|open| std::mem::replace(open, accepting) != accepting);

            let (arrivals, replies) = if accepting {
                let Ok(group) = timeout(CHECK_PERIOD, self.next_group()).await else { continue };
                let Some(group) = group else { return };
                for (node, is_shared) in shared_ids.observe(&group.0, self.database.clock.is_disputed()) {
                    self.database.health.set_shared(node, is_shared);
                }
                group
            } else {
                self.refuse_for_a_while().await;
                match failed.take() {
                    _ if self.stop.is_cancelled() => return,
                    Some((arrivals, _)) => (arrivals, Vec::new()),
                    None => continue,
                }
            };
            let next_sync = pacing.add(replies.len(), Instant::now());
            failed = self.sync(arrivals.clone()).await.err().map(|reason| (arrivals, reason));
            for reply in replies {
                reply.send(if failed.is_none() { Ok(()) } else { Err(IntakeError::NoRoom) }).ok();
            }
            if let Some(time) = next_sync {
                sleep_until(time).await;
            }
        }
    }

    /// The arrivals for the next sync. `None` once the store is closing and the queue is empty.
    async fn next_group(&mut self) -> Option<(Arc<[Arrival]>, Vec<Reply>)> {
        let mut group = Vec::new();
        tokio::select! {
            biased;
            () = self.stop.cancelled() => {
                self.waiting.close();
                self.waiting.recv_many(&mut group, GROUP_FRAMES).await
            }
            count = self.waiting.recv_many(&mut group, GROUP_FRAMES) => count,
        };
        let (arrivals, replies): (Vec<_>, Vec<_>) = group.into_iter().unzip();
        (!replies.is_empty()).then(|| (arrivals.into(), replies))
    }

    async fn refuse_for_a_while(&mut self) {
        let refuse = async {
            while let Some((_, reply)) = self.waiting.recv().await {
                reply.send(Err(IntakeError::NoRoom)).ok();
            }
            std::future::pending::<()>().await;
        };
        self.stop.run_until_cancelled(timeout(RETRY_PAUSE, refuse)).await;
    }

    async fn sync(&self, arrivals: Arc<[Arrival]>) -> Result<(), String> {
        let (journal, frames) = (self.journal.clone(), arrivals.len());
        if let Err(error) = blocking(move || journal.append(&arrivals)).await {
            // A checkpoint frees the log, and the segments that are kept for its sake.
            self.database.sqlite().inspect(|file| file.request_checkpoint());
            return Err(error.to_string());
        }
        self.appended.send_modify(|traffic| traffic.add(frames, Instant::now()));
        Ok(())
    }
}
