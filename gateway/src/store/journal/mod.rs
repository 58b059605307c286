//! A queue on the local disk that holds reports from their acknowledgement until they are safe in the database.
//!
//! One caller appends, and one reads and trims; they may do so at the same time. All calls but `backlog` and
//! `has_room` block. A record is read at least once: after a crash, perhaps again.

mod checkpoint;
pub(crate) mod files;
pub(crate) mod record;
mod replay;
pub(crate) mod report;
mod segment;
#[cfg(test)]
mod tests;

use std::{
    collections::VecDeque,
    fs::File,
    io::{
        self,
        ErrorKind::{QuotaExceeded, StorageFull},
        Write,
    },
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use jiff::Timestamp;

use self::{checkpoint::Checkpoint, record::Piece, segment::Segment};
pub(crate) use self::{
    checkpoint::{FILE as CHECKPOINT_FILE, Position},
    replay::Resumed,
};
use crate::domain::Arrival;

/// The size at which a segment is sealed. A segment is read whole, so larger costs memory; smaller costs files and
/// folder syncs.
const SEGMENT_BYTES: u64 = 1 << 20;

/// How many of the newest segments stay open, so that they can be forwarded even if their files are removed.
const OPEN_SEGMENTS: usize = 16;

#[derive(Debug, thiserror::Error)]
pub(crate) enum JournalError {
    #[error("cannot use the journal at {}: {cause}; check its owner and its disk", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("{} was removed or replaced while in use; put it back if you have it, and restart the gateway", .0.display())]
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

/// The oldest records, to be handed to [`Journal::trim`] once they are stored.
pub(crate) struct Batch {
    pub arrivals: Vec<Arrival>,
    pub end: Position,
    /// Whether more records may have been waiting than it holds.
    pub is_partial: bool,
    bytes: u64,
    damaged_bytes: u64,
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
        if let Some(network) = journal.owner("network")?.filter(|owner| owner != network && journal.backlog().bytes > 0)
        {
            return Err(JournalError::OtherNetwork { folder: folder.into(), network });
        }
        journal.bind("network", network)?;
        Ok(journal)
    }

    /// The network or database that the journal belongs to, as noted in its file `label`.
    pub(crate) fn owner(&self, label: &str) -> Result<Option<String>, JournalError> {
        let path = self.folder.join(label);
        let noted = files::read_optional(&path).map_err(JournalError::at(&path))?;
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

    /// Returns once `arrivals` are synced.
    pub(crate) fn append(&self, arrivals: &[Arrival]) -> Result<(), JournalError> {
        let mut bytes = Vec::new();
        arrivals.iter().for_each(|arrival| record::encode(arrival, &mut bytes));
        if bytes.is_empty() {
            return Ok(());
        }
        self.check_folder()?;
        let mut writer = lock(&self.writer);
        let written = self.write(&mut writer, &bytes);
        let mut index = lock(&self.index);
        if let Some(segment) = index.segments.back_mut().filter(|segment| !segment.sealed) {
            segment.sealed = writer.open.is_none();
            if written.is_ok() {
                segment.length += bytes.len() as u64;
                segment.readings += arrivals.iter().map(readings_in).sum::<u64>();
                segment.oldest = segment.oldest.or(arrivals.first().map(|arrival| arrival.received));
            }
        }
        index.last_received = arrivals.last().map_or(index.last_received, |arrival| arrival.received);
        // An empty segment is removed, or each attempt on a full disk would leave a file behind.
        let empty = index.segments.pop_back_if(|segment| segment.length == 0);
        drop(index);
        empty.inspect(|segment| segment.retire(&self.folder));
        if written.as_ref().is_err_and(|error| matches!(error.kind(), StorageFull | QuotaExceeded)) {
            self.keep_at_most(0);
        }
        written.map_err(JournalError::at(&self.folder))
    }

    /// Appends and syncs. After a failure it closes the file, since a later sync could succeed although pages were
    /// lost.
    fn write(&self, writer: &mut Writer, bytes: &[u8]) -> io::Result<()> {
        let (file, length) = match writer.open.take() {
            Some(open) => open,
            None => {
                writer.last_number += 1;
                let file = Arc::new(File::create_new(segment::path(&self.folder, writer.last_number))?);
                let mut index = lock(&self.index);
                index.segments.push_back(Segment::new(writer.last_number, file.clone()));
                index.segments.iter_mut().rev().skip(OPEN_SEGMENTS).for_each(|older| older.file = None);
                drop(index);
                files::sync_folder(&self.folder)?;
                (file, 0)
            }
        };
        // What a failed write left was never acknowledged, and would only take room.
        (&*file).write_all(bytes).and_then(|()| file.sync_data()).inspect_err(|_| _ = file.set_len(length))?;
        if !files::is_at(&file, &segment::path(&self.folder, writer.last_number)) {
            return Err(io::Error::other("its newest file was removed"));
        }
        let length = length + bytes.len() as u64;
        writer.open = (length < self.segment_bytes).then_some((file, length));
        Ok(())
    }

    /// The oldest records, up to the one that reaches `max_reports`. `None` if all are forwarded.
    pub(crate) fn read(&self, max_reports: usize) -> Result<Option<Batch>, JournalError> {
        self.retire_forwarded();
        let front = lock(&self.index).segments.front().cloned();
        let Some(segment) = front.filter(|segment| segment.backlog() > 0) else { return Ok(None) };
        // A folder that was only moved may come back, so its files are not given up as lost.
        if segment.file.is_none() && self.folder_handle.metadata().is_ok_and(|folder| folder.nlink() > 0) {
            self.check_folder()?;
        }
        let bytes = segment.read_backlog(&self.folder).map_err(JournalError::at(&self.folder))?;
        let end = Position { segment: segment.number, offset: segment.forwarded };
        let mut batch = Batch { arrivals: Vec::new(), end, is_partial: false, bytes: 0, damaged_bytes: 0 };
        if bytes.is_empty() {
            (batch.bytes, batch.damaged_bytes) = (segment.backlog(), segment.backlog());
        }
        let mut reports = 0;
        for (piece, length) in record::pieces(&bytes) {
            batch.bytes += length as u64;
            match piece {
                Piece::Record(arrival) => {
                    reports += arrival.reports.len();
                    batch.arrivals.push(arrival);
                }
                _ => batch.damaged_bytes += length as u64,
            }
            if reports >= max_reports {
                break;
            }
        }
        batch.end.offset += batch.bytes;
        batch.is_partial = segment.sealed || batch.bytes < segment.backlog();
        Ok(Some(batch))
    }

    /// Reads one segment of those that a start only estimated, and gives false if none was left.
    ///
    /// The caller that reads must count them all first.
    pub(crate) fn count_next(&self) -> Result<bool, JournalError> {
        let estimated = lock(&self.index).segments.iter().find(|segment| segment.is_estimated).cloned();
        let Some(mut counted) = estimated else { return Ok(false) };
        counted.count(&self.folder)?;
        if let Some(segment) = lock(&self.index).segments.iter_mut().find(|segment| segment.is_estimated) {
            *segment = counted;
        }
        Ok(true)
    }

    /// Forgets the batch that `read` gave last.
    pub(crate) fn trim(&self, batch: Batch) {
        let mut index = lock(&self.index);
        index.damaged_bytes += batch.damaged_bytes;
        let Some(segment) = index.segments.front_mut() else { return };
        segment.forwarded += batch.bytes;
        segment.damaged |= batch.damaged_bytes > 0;
        if segment.backlog() == 0 {
            (segment.readings, segment.oldest) = (0, None);
        } else {
            segment.readings = segment.readings.saturating_sub(batch.arrivals.iter().map(readings_in).sum());
            segment.oldest = batch.arrivals.last().map(|arrival| arrival.received).or(segment.oldest);
        }
        let (segment, received) = (segment.clone(), index.last_received);
        drop(index);
        if batch.damaged_bytes > 0 {
            tracing::error!(
                file = %segment.path(&self.folder).display(),
                bytes = batch.damaged_bytes,
                "skipped damage in the journal, and any reports in it are lost; the file will be kept as .damaged; \
                 check the disk"
            );
        }
        if let Err(error) =
            (Checkpoint { segment: segment.number, offset: segment.forwarded, received }).save(&self.folder)
        {
            tracing::debug!(%error, "cannot note how far the journal is forwarded");
        }
        self.retire_forwarded();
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
