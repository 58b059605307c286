//! The way from a received frame to the moment when it may be acknowledged, and on into the database.

mod committer;
mod forwarder;
mod history;
mod pacing;
mod shared_ids;
mod sync_pacing;

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{
        Notify,
        mpsc::{self, error::TrySendError},
        oneshot, watch,
    },
    task::JoinSet,
    time::Instant,
};
use tokio_util::sync::CancellationToken;

use self::{committer::Committer, forwarder::Forwarder, pacing::Traffic};
use super::{Database, IntakeError};
use crate::domain::Arrival;
use crate::store::journal::Journal;

/// Frames that may wait for the disk. More ride out a longer stall, but their senders have retried by then.
const QUEUE_FRAMES: usize = 4096;

/// The pause after a failed write. Shorter recovers sooner, and presses harder on what is failing.
const RETRY_PAUSE: Duration = Duration::from_millis(250);

type Reply = oneshot::Sender<Result<(), IntakeError>>;

#[derive(Clone)]
pub(super) struct Intake {
    queue: mpsc::Sender<(Arrival, Reply)>,
    accepting: watch::Receiver<bool>,
    hurry: Arc<Notify>,
}

impl Intake {
    /// Starts the tasks.
    pub(super) fn start(
        database: &Arc<Database>,
        journal: &Arc<Journal>,
        tasks: &mut JoinSet<()>,
        stop: &CancellationToken,
    ) -> Self {
        let (queue, waiting) = mpsc::channel(QUEUE_FRAMES);
        let (accepting_signal, accepting) = watch::channel(journal.has_room());
        let (appended, appends) = watch::channel(Traffic::starting(Instant::now()));
        let (database, journal, hurry) = (database.clone(), journal.clone(), Arc::<Notify>::default());
        let forwarder =
            Forwarder { database: database.clone(), journal: journal.clone(), appends, hurry: hurry.clone() };
        tasks.spawn(forwarder.run(stop.clone()));
        tasks.spawn(Committer { database, journal, appended, waiting, accepting_signal, stop: stop.clone() }.run());
        Self { queue, accepting, hurry }
    }

    /// Has the reports that are gathering forwarded now.
    pub(super) fn hurry(&self) {
        self.hurry.notify_waiters();
    }

    pub(super) fn submit(&self, arrival: Arrival) -> impl Future<Output = Result<(), IntakeError>> + Send + use<> {
        let (reply, outcome) = oneshot::channel();
        let queued = self.queue.try_send((arrival, reply)).map_err(|error| match error {
            TrySendError::Full(_) => IntakeError::Busy,
            TrySendError::Closed(_) => IntakeError::Stopped,
        });
        async move {
            queued?;
            outcome.await.unwrap_or(Err(IntakeError::Stopped))
        }
    }

    pub(super) fn accepting(&self) -> watch::Receiver<bool> {
        self.accepting.clone()
    }
}
