//! Feeds the gateway's clock from the store: the database server's time, and what earlier runs recorded.

use std::{
    fs,
    mem::discriminant,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant},
};

use jiff::Timestamp;
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{
    Database, Store, StoreError, blocking,
    journal::{Journal, files},
    sql::{Session, params},
};
use crate::domain::clock::{Clock, ClockFault, ClockMemory, START_DELAY, shifted};
use crate::domain::{Interest, InterestState};

/// In the data folder. It is written only when the clock has leapt, or its distance from the database's has changed.
const MEMORY_FILE: &str = "clock.json";
/// How long the start waits for the database to tell its last samples. After that, the journal's last write serves.
const RECORD_WAIT: Duration = Duration::from_secs(2);
/// How often the clock is looked at. Shorter logs a fault sooner, and wakes an idle gateway more often.
const WATCH_PERIOD: Duration = Duration::from_secs(1);

impl Store {
    /// The network's time.
    pub(crate) fn clock(&self) -> &Clock {
        &self.database.clock
    }
}

/// What the clock kept in this data folder. A file that is missing or damaged counts as empty: the clock works without.
pub(super) async fn load_memory(folder: &Path) -> ClockMemory {
    let path = folder.join(MEMORY_FILE);
    blocking(move || serde_json::from_slice(&fs::read(path).ok()?).ok()).await.unwrap_or_default()
}

impl Database {
    pub(super) async fn read_server_clock(&self, session: &mut Session) -> Result<(), StoreError> {
        if session.is_postgres() {
            let asked = Instant::now();
            let row = session.one("SELECT clock_timestamp() AS time", []).await?;
            self.clock.follow_database(row.get("time")?, asked.elapsed());
        }
        Ok(())
    }

    /// Moves the clock past the newest sample of every live interest, so that no sample number is used twice. Call it
    /// before the journal is forwarded.
    ///
    /// Ended interests do not count, so withdrawing the live ones recovers from a date that was wrongly far ahead.
    pub(super) async fn resume_clock(&self, live: &[Interest], journal: &Journal) {
        let mut recorded: Vec<_> = live.iter().map(|interest| shifted(interest.start, -START_DELAY)).collect();
        let stored = timeout(RECORD_WAIT, self.last_samples(live)).await.ok().and_then(Result::ok);
        if stored.is_none() || journal.backlog().bytes > 0 {
            let received = journal.last_received();
            // A time at which no interest was still active has no samples.
            recorded.extend(live.iter().any(|it| it.state(received) == InterestState::Active).then_some(received));
        }
        self.clock.follow_interests(live);
        self.clock.resume(recorded.into_iter().chain(stored.into_iter().flatten()));
        self.clock.note_last_arrival(journal.last_received());
    }

    /// For each node, the time of its last sample of each of these interests, or when it was last heard if that is
    /// earlier. So a reading that a faulty node dated ahead moves no clock.
    async fn last_samples(&self, live: &[Interest]) -> Result<Vec<Timestamp>, StoreError> {
        // CROSS JOIN keeps SQLite from scanning `series`.
        let sql = "WITH live (network, id) AS ({rows})
                   SELECT DISTINCT CASE WHEN last_time < last_seen THEN last_time ELSE last_seen END AS time
                   FROM live CROSS JOIN series s CROSS JOIN nodes n
                   WHERE s.interest = live.id AND n.network = live.network AND n.id = s.node";
        let live: Vec<_> = live.iter().map(|interest| params![self.network.as_str(), interest.id]).collect();
        self.read().await?.run_over(sql, &live).await?.iter().map(|row| row.get("time")).collect()
    }
}

/// The task that logs the clock's faults, and saves what it must keep across a restart.
pub(super) struct ClockWatch {
    database: Arc<Database>,
    live: watch::Receiver<Vec<Interest>>,
    path: PathBuf,
    saved: ClockMemory,
    fault: Option<ClockFault>,
}

impl ClockWatch {
    pub(super) async fn new(database: Arc<Database>, live: watch::Receiver<Vec<Interest>>, folder: &Path) -> Self {
        Self { database, live, path: folder.join(MEMORY_FILE), saved: load_memory(folder).await, fault: None }
    }

    pub(super) async fn run(mut self, stop: CancellationToken) {
        loop {
            self.database.clock.follow_interests(&self.live.borrow());
            self.log_change();
            self.save().await;
            if stop.run_until_cancelled(sleep(WATCH_PERIOD)).await.is_none() {
                return self.save().await;
            }
        }
    }

    fn log_change(&mut self) {
        let fault = self.database.clock.health().fault;
        match fault {
            _ if fault.as_ref().map(discriminant) == self.fault.as_ref().map(discriminant) => {}
            Some(fault) => tracing::warn!("{fault}"),
            None => tracing::info!("the clock is right again"),
        }
        self.fault = fault;
    }

    /// A failure is tried again at the next look. A disk that is full or failing shows as a fault of its own.
    async fn save(&mut self) {
        let (memory, path) = (self.database.clock.memory(), self.path.clone());
        if memory != self.saved
            && let Ok(bytes) = serde_json::to_vec_pretty(&memory)
            && blocking(move || files::update(&path, &bytes)).await.is_ok()
        {
            self.saved = memory;
        }
    }
}
