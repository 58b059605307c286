//! Keeps the node's interests in its data folder, so that it samples after a restart with no neighbour in range.
//!
//! The file is written when the interests change, and not for each refresh, which spares an SD card.

mod format;
mod stamp;

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use catchment_protocol::Node;
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::Instant;

use self::{format::Snapshot, stamp::Stamp};
use crate::host::Uptime;
use crate::sys::{clocks, files};

/// Far more than 16 interests take.
const MAX_BYTES: u64 = 64 * 1024;
/// The wait after a write has failed.
const RETRY: Duration = Duration::from_secs(10);

pub(super) struct InterestFile {
    path: PathBuf,
    boot_id: Option<String>,
    /// What the file holds, if that is known.
    stored: Option<Snapshot>,
    /// When this run wrote it.
    written: Option<catchment_protocol::Instant>,
    writing: Option<JoinHandle<io::Result<()>>>,
    /// Set while writes fail.
    retry_at: Option<Instant>,
}

impl InterestFile {
    /// Gives a node that has just booted the interests of its last run.
    pub(super) fn restore(path: PathBuf, node: &mut Node, uptime: Uptime) -> Self {
        let (boot_id, stored) = (clocks::boot_id(), read(&path));
        if let Some(Snapshot { stamp, interests }) = stored.as_ref().filter(|stored| !stored.interests.is_empty()) {
            let (elapsed_ms, now) = (Stamp::now(boot_id.clone()).since(stamp), uptime.now());
            interests.iter().for_each(|interest| node.restore_interest(now, interest, elapsed_ms));
            match elapsed_ms {
                Some(_) => tracing::info!("interests from the last run: {}", interests.len()),
                None => tracing::warn!(
                    "the time since the last run is unknown, so samples wait in memory until a neighbour tells it; to \
                     date them at once, have NTP set the clock before the node starts"
                ),
            }
        }
        Self { path, boot_id, stored, written: None, writing: None, retry_at: None }
    }

    /// Starts a write if the file is out of date. [`Self::saved`] tells when that has ended.
    pub(super) fn follow(&mut self, node: &Node, uptime: Uptime) {
        if self.writing.is_some() || self.retry_at.is_some_and(|at| Instant::now() < at) {
            return;
        }
        let (stamp, now) = (Stamp::now(self.boot_id.clone()), uptime.now());
        if self.is_outdated(node, now, &stamp) {
            let snapshot = Snapshot { stamp, interests: node.kept_interests(now).collect() };
            let (path, text) = (self.path.clone(), snapshot.to_text());
            self.writing = Some(spawn_blocking(move || files::replace(&path, text?.as_bytes())));
            (self.stored, self.written) = (Some(snapshot), Some(now));
        }
    }

    fn is_outdated(&self, node: &Node, now: catchment_protocol::Instant, stamp: &Stamp) -> bool {
        let Some(stored) = &self.stored else { return self.retry_at.is_some() || node.interests().next().is_some() };
        let by_own_clock = || self.written.and_then(|written| (now - written).try_into().ok());
        let elapsed_ms = stamp.since(&stored.stamp).or_else(by_own_clock).filter(|_| !stamp.improves_on(&stored.stamp));
        // The longest time outdates any age. The node still keeps the file as it is while it waits to hear the ages.
        node.has_outdated(now, &stored.interests, elapsed_ms.unwrap_or(u64::MAX))
    }

    /// Ends when a write has, well or badly. With none under way it never does. Cancel-safe.
    pub(super) async fn saved(&mut self) {
        let Some(writing) = &mut self.writing else { return std::future::pending().await };
        let outcome = writing.await.unwrap_or_else(|error| Err(error.into()));
        self.writing = None;
        if let Err(error) = &outcome {
            self.stored = None;
            if self.retry_at.is_none() {
                let path = self.path.display();
                tracing::warn!("cannot keep the interests in {path}: {error}; check the data folder's disk");
            }
        }
        self.retry_at = outcome.err().map(|_| Instant::now() + RETRY);
    }

    /// Finishes the write that is under way, and makes one more if the interests have changed meanwhile.
    pub(super) async fn close(mut self, node: &Node, uptime: Uptime) {
        if self.writing.is_some() {
            self.saved().await;
        }
        self.follow(node, uptime);
        if self.writing.is_some() {
            self.saved().await;
        }
    }
}

/// A file that cannot be read does not stop the node, since any neighbour has the interests too.
fn read(path: &Path) -> Option<Snapshot> {
    let read = files::read_limited(path, MAX_BYTES);
    match read.and_then(|bytes| Snapshot::parse(&bytes).ok_or_else(|| io::Error::other("it is damaged"))) {
        Ok(snapshot) => Some(snapshot),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => {
            let path = path.display();
            tracing::warn!(
                "cannot read {path}, so sampling waits for a neighbour's interests: {error}; check the disk"
            );
            None
        }
    }
}
