//! The node's queue on disk: a copy of each record in its custody, and the backlog that it has no room for.
//!
//! The file is read only at the start, so a failing disk stops neither sampling nor sending.

mod file;
mod recovery;
mod salvage;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque, hash_map::Entry};
use std::path::Path;
use std::time::Duration;

use catchment_protocol::{KeptRecord, Node, UndatedSamples};
use futures_util::future::BoxFuture;
use tokio::time::{Instant, sleep_until};

use self::file::{Changes, QueueFile};
use self::recovery::Contents;
use crate::sys::failure::Failure;

/// The most records in the backlog: eleven days at a reading a second, in under 100 MB of memory. Past it the node
/// refuses its neighbours' records, and drops and counts its own samples.
const MAX_BACKLOG: usize = 1_000_000;
/// Rows of delivered records are deleted with the next write, or once there are this many. That spares an SD card a
/// sync for each ACK. After a crash those records are sent again, which adds no reading.
const MAX_RELEASED: usize = 256;
/// The most batches of undated samples that wait: 200 days of one interest at a reading a minute, in under 20 MB.
const MAX_UNDATED_BATCHES: usize = 100_000;
const RETRY: Duration = Duration::from_secs(2);

/// A record's number in the file. They rise from 1.
pub(super) type Row = i64;

type Write = BoxFuture<'static, (QueueFile, Changes, Result<(), Failure>)>;

pub(super) struct Queue {
    /// The records that the node holds in its own queue.
    in_node: HashMap<KeptRecord, Row>,
    /// The records that wait for room in the node, the oldest first.
    backlog: VecDeque<(Row, KeptRecord)>,
    max_backlog: usize,
    /// Samples that wait for a neighbour to tell their interest's age. They count from this start, so no later one could
    /// date them, and they are not written to the disk.
    undated: VecDeque<UndatedSamples>,
    last_row: Row,
    unsynced: BTreeMap<Row, KeptRecord>,
    /// Rows that are to be deleted from the file.
    released: Vec<Row>,
    /// The file is here, or else in the write that is under way.
    file: Option<QueueFile>,
    writing: Option<Write>,
    /// Set while writes fail.
    retry_at: Option<Instant>,
}

impl Queue {
    pub(super) async fn open(path: &Path) -> Result<Self, Failure> {
        let (file, Contents { last_row, records: backlog, .. }) = QueueFile::open(path).await?;
        if !backlog.is_empty() {
            tracing::info!("{} records from the last run wait in {}", backlog.len(), path.display());
        }
        Ok(Self {
            in_node: HashMap::new(),
            backlog: backlog.into(),
            max_backlog: MAX_BACKLOG,
            undated: VecDeque::new(),
            last_row,
            unsynced: BTreeMap::new(),
            released: Vec::new(),
            file: Some(file),
            writing: None,
            retry_at: None,
        })
    }

    /// Notes what has entered and left the node's custody, and moves records between the node and the backlog so that
    /// the node always has room.
    pub(super) fn follow(&mut self, node: &mut Node, now: catchment_protocol::Instant) {
        self.follow_records(node, now);
        if self.undated.len() < MAX_UNDATED_BATCHES {
            self.undated.extend(node.offload_undated());
        }
        while self.undated.pop_front_if(|batch| node.reload_undated(now, batch)).is_some() {
            self.follow_records(node, now);
        }
    }

    fn follow_records(&mut self, node: &mut Node, now: catchment_protocol::Instant) {
        self.copy(node);
        while self.backlog.len() < self.max_backlog
            && let Some(record) = node.offload()
        {
            self.backlog.extend(self.in_node.remove(&record).map(|row| (row, record)));
            if self.backlog.len() == self.max_backlog {
                tracing::error!("the queue is full, so new samples will be dropped; bring a sink back");
            }
        }
        while let Some((row, record)) = self.backlog.pop_front_if(|(_, record)| node.reload(now, record)) {
            // Of two equal records, one on the disk is enough. The earlier row is kept, since it is synced sooner.
            let other = self.in_node.remove(&record);
            self.in_node.insert(record, other.map_or(row, |other| other.min(row)));
            if let Some(other) = other {
                self.release(other.max(row));
            }
        }
        node.set_backlog(self.backlog.len());
    }

    /// The newest row. Once the queue is synced to it, all that the node has taken so far is safe.
    pub(super) fn last_row(&self) -> Row {
        self.last_row
    }

    /// Brings `in_node` up to date with the node.
    fn copy(&mut self, node: &Node) {
        let held: HashSet<_> = node.records().collect();
        let mut gone: BTreeSet<_> =
            self.in_node.extract_if(|record, _| !held.contains(record)).map(|(_, row)| row).collect();
        for record in node.records() {
            if let Entry::Vacant(entry) = self.in_node.entry(record) {
                // A new record may be a merge of one that has just left, for whose sync an ACK still waits. So it takes
                // over that unsynced row.
                let row = gone.iter().copied().find(|row| self.unsynced.contains_key(row)).unwrap_or(self.last_row + 1);
                gone.remove(&row);
                self.last_row = self.last_row.max(row);
                self.unsynced.insert(row, entry.key().clone());
                entry.insert(row);
            }
        }
        gone.into_iter().for_each(|row| self.release(row));
    }

    fn release(&mut self, row: Row) {
        self.unsynced.remove(&row);
        self.released.push(row);
    }

    /// Whether each record up to this row is on the disk or with the next hop.
    pub(super) fn is_synced_to(&self, row: Row) -> bool {
        self.unsynced.first_key_value().is_none_or(|(first, _)| *first > row)
    }

    pub(super) fn is_failing(&self) -> bool {
        self.retry_at.is_some()
    }

    /// Writes the changes, and returns when that has succeeded or failed. With nothing to write it waits for ever.
    /// Cancel-safe.
    pub(super) async fn sync(&mut self) {
        if let Some(at) = self.retry_at.filter(|_| self.writing.is_none()) {
            sleep_until(at).await;
        } else if self.writing.is_none() && self.unsynced.is_empty() && self.released.len() < MAX_RELEASED {
            return std::future::pending().await;
        }
        let outcome = self.write().await;
        match (&outcome, self.is_failing()) {
            (Err(failure), false) => {
                tracing::error!("nothing is acknowledged until the queue can be written: {failure}")
            }
            (Ok(()), true) => tracing::info!("the queue can be written again"),
            _ => {}
        }
        self.retry_at = outcome.err().map(|_| Instant::now() + RETRY);
    }

    /// Finishes the write that is under way, or else makes one.
    async fn write(&mut self) -> Result<(), Failure> {
        if let Some(mut file) = self.file.take() {
            let changes = Changes { added: self.unsynced.clone(), removed: std::mem::take(&mut self.released) };
            self.writing = Some(Box::pin(async move {
                let outcome = file.write(&changes).await;
                (file, changes, outcome)
            }));
        }
        let Some(writing) = &mut self.writing else { return Ok(()) };
        let (mut file, changes, outcome) = writing.await;
        if file.take_loss() {
            let in_node = self.in_node.iter().map(|(record, row)| (*row, record.clone()));
            self.unsynced.extend(in_node.chain(self.backlog.iter().cloned()));
        }
        (self.file, self.writing) = (Some(file), None);
        match outcome {
            Ok(()) => self.unsynced.retain(|row, record| changes.added.get(row) != Some(record)),
            Err(_) => self.released.extend(changes.removed),
        }
        outcome
    }

    pub(super) async fn close(mut self) -> Result<(), Failure> {
        if self.writing.is_some() {
            // If it fails, the next write makes up for it.
            let _ = self.write().await;
        }
        let outcome = self.write().await;
        if let Some(file) = self.file {
            file.close().await;
        }
        outcome.map_err(|failure| failure.at(format_args!("{} records were not saved", self.unsynced.len())))
    }
}
