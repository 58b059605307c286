//! A queue on the local disk that holds reports from their acknowledgement until they are safe in the database.
//!
//! One caller appends, and one reads and trims; they may do so at the same time. All calls but `backlog` and
//! `has_room` block. A record is read at least once: after a crash, perhaps again.

mod append;
mod checkpoint;
pub(crate) mod files;
mod read;
pub(crate) mod record;
mod replay;
pub(crate) mod report;
mod segment;
#[cfg(test)]
mod tests;

use std::{
    collections::VecDeque,
    fs::File,
    io,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use jiff::Timestamp;

use self::{checkpoint::Checkpoint, segment::Segment};
pub(crate) use self::{
    checkpoint::{FILE as CHECKPOINT_FILE, Position},
    read::Batch,
    replay::Resumed,
};
use crate::domain::Arrival;
use crate::sys::files::read_optional;

/// The size at which a segment is sealed. A segment is read whole, so larger costs memory; smaller costs files and
/// folder syncs.
const SEGMENT_BYTES: u64 = 1 << 20;

/// The file in the journal that names the network of the gateway that opened it last.
pub(crate) const NETWORK_LABEL: &str = "network";

#[derive(Debug, thiserror::Error)]
pub(crate) enum JournalError {
    #[error("cannot use the journal at {}: {cause}; check its owner and its disk", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("{} was removed or replaced while in use; put it back, or restart the gateway", .0.display())]
    Removed(PathBuf),
    #[error("{} was written by a newer version of Catchment (format {version}); upgrade this gateway", path.display())]
    Newer { path: PathBuf, version: u8 },
    #[error(
        "the journal in {} holds reports of the network {network:?}; start with that --network until \
         catchment_journal_readings is 0, or use another --data-dir", folder.display()
    )]
    OtherNetwork { folder: PathBuf, network: String },
}

impl JournalError {
    fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { path: path.into(), cause }
    }
}

/// What waits to be forwarded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Backlog {
    pub readings: u64,
    pub bytes: u64,
    pub oldest: Option<Timestamp>,
    /// Bytes that were skipped as damaged since the journal was opened.
    pub damaged_bytes: u64,
}

pub(crate) struct Journal {
    folder: PathBuf,
    /// Held open, to tell the folder from another one under its name.
    folder_handle: File,
    limit: u64,
    segment_bytes: u64,
    writer: Mutex<Writer>,
    /// This lock is never held during I/O, so that metrics do not wait for the disk.
    index: Mutex<Index>,
}

struct Writer {
    /// The last segment and its length, unless it is sealed.
    open: Option<(Arc<File>, u64)>,
    last_number: u64,
}

/// What the journal knows of its segments, kept in memory.
#[derive(Default)]
struct Index {
    segments: VecDeque<Segment>,
    damaged_bytes: u64,
    /// The records from here on are kept although they are forwarded, because the database could still lose them.
    keep_from: Option<Position>,
    full: bool,
    last_received: Timestamp,
}

impl Journal {
    /// Opens or makes the journal of `network`, which has no room once `limit` bytes wait in it.
    pub(crate) fn open(folder: &Path, network: &str, limit: u64) -> Result<Self, JournalError> {
        Self::open_at(folder, network, limit, Checkpoint::load(folder), None)
    }

    fn open_at(
        folder: &Path,
        network: &str,
        limit: u64,
        checkpoint: Checkpoint,
        keep_from: Option<Position>,
    ) -> Result<Self, JournalError> {
        let folder_handle = files::create_folder(folder).and_then(|()| File::open(folder));
        let folder_handle = folder_handle.map_err(JournalError::at(folder))?;
        let (segments, last_number) = segment::recover_all(folder, checkpoint)?;
        let last_received = segments.iter().rev().find_map(|segment| segment.newest).unwrap_or(checkpoint.received);
        let journal = Self {
            folder: folder.into(),
            folder_handle,
            limit,
            segment_bytes: SEGMENT_BYTES,
            writer: Mutex::new(Writer { open: None, last_number }),
            index: Mutex::new(Index { segments, keep_from, last_received, ..Index::default() }),
        };
        journal.retire_forwarded();
        if let Some(network) =
            journal.owner(NETWORK_LABEL)?.filter(|owner| owner != network && journal.backlog().bytes > 0)
        {
            return Err(JournalError::OtherNetwork { folder: folder.into(), network });
        }
        journal.bind(NETWORK_LABEL, network)?;
        Ok(journal)
    }

    /// The network or database that the journal belongs to, as noted in its file `label`.
    pub(crate) fn owner(&self, label: &str) -> Result<Option<String>, JournalError> {
        let path = self.folder.join(label);
        let noted = read_optional(&path).map_err(JournalError::at(&path))?;
        Ok(noted.map(|noted| String::from_utf8_lossy(&noted).into()))
    }

    /// Notes in the file `label` which network or database the journal belongs to.
    pub(crate) fn bind(&self, label: &str, owner: &str) -> Result<(), JournalError> {
        if self.owner(label)?.is_some_and(|noted| noted != owner) {
            // Segments that were forwarded to one database or network must not be replayed to another.
            self.keep_at_most(0);
        }
        let path = self.folder.join(label);
        files::update(&path, owner.as_bytes()).map_err(JournalError::at(&path))
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// Fails while the folder is removed or replaced.
    pub(crate) fn check_folder(&self) -> Result<(), JournalError> {
        let is_in_place = files::is_at(&self.folder_handle, &self.folder);
        if is_in_place { Ok(()) } else { Err(JournalError::Removed(self.folder.clone())) }
    }

    fn retire_forwarded(&self) {
        let done = || lock(&self.index).segments.pop_front_if(|segment| segment.sealed && segment.backlog() == 0);
        std::iter::from_fn(done).for_each(|segment| self.keep(&segment));
    }

    pub(crate) fn backlog(&self) -> Backlog {
        let index = lock(&self.index);
        Backlog {
            readings: index.segments.iter().map(|segment| segment.readings).sum(),
            bytes: index.segments.iter().map(Segment::backlog).sum(),
            oldest: index.segments.iter().find_map(|segment| segment.oldest),
            damaged_bytes: index.damaged_bytes,
        }
    }

    /// When the last record was received, in this run or an earlier one.
    pub(crate) fn last_received(&self) -> Timestamp {
        lock(&self.index).last_received
    }

    /// The bytes that can still be appended, by the limit and by the disk.
    pub(crate) fn room(&self) -> u64 {
        self.limit.saturating_sub(self.backlog().bytes).min(super::disk::free_bytes(&self.folder))
    }

    /// Turns false at the limit, and true again once a tenth of it is free. Without that gap, the sinks would stop and
    /// resume with every batch.
    pub(crate) fn has_room(&self) -> bool {
        let bytes = self.backlog().bytes;
        let mut index = lock(&self.index);
        index.full = bytes > 0 && bytes >= if index.full { self.limit - self.limit / 10 } else { self.limit };
        !index.full
    }
}

fn readings_in(arrival: &Arrival) -> u64 {
    arrival.reports.iter().filter(|report| report.sample().is_some()).count() as u64
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
