//! A queue on the local disk that holds reports from their acknowledgement until they are in Postgres.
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
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use jiff::Timestamp;

pub(crate) use self::checkpoint::FILE as CHECKPOINT_FILE;
use self::{checkpoint::Checkpoint, record::Piece, segment::Segment};
use crate::domain::Arrival;

/// The size at which a segment is sealed. A segment is read whole, so larger costs memory; smaller costs files and
/// folder syncs.
const SEGMENT_BYTES: u64 = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum JournalError {
    #[error("cannot use the journal at {}: {cause}; check its owner and its disk", path.display())]
    Io { path: PathBuf, cause: io::Error },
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
    bytes: u64,
    damaged_bytes: u64,
}

pub(crate) struct Journal {
    folder: PathBuf,
    limit: u64,
    segment_bytes: u64,
    writer: Mutex<Writer>,
    /// This lock is never held during I/O, so that metrics do not wait for the disk.
    index: Mutex<Index>,
}

struct Writer {
    /// The last segment and its length, unless it is sealed.
    open: Option<(File, u64)>,
    last_number: u64,
}

/// What the journal knows of its segments, kept in memory.
#[derive(Default)]
struct Index {
    segments: VecDeque<Segment>,
    damaged_bytes: u64,
    full: bool,
    last_received: Timestamp,
}

impl Journal {
    /// Opens or makes the journal of `network`, which has no room once `limit` bytes wait in it.
    pub(crate) fn open(folder: &Path, network: &str, limit: u64) -> Result<Self, JournalError> {
        files::create_folder(folder).map_err(JournalError::at(folder))?;
        let checkpoint = Checkpoint::load(folder);
        let (segments, last_number) = segment::recover_all(folder, checkpoint)?;
        let last_received = segments.iter().rev().find_map(|segment| segment.newest).unwrap_or(checkpoint.received);
        let journal = Self {
            folder: folder.into(),
            limit,
            segment_bytes: SEGMENT_BYTES,
            writer: Mutex::new(Writer { open: None, last_number }),
            index: Mutex::new(Index { segments, last_received, ..Index::default() }),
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

    /// Returns once `arrivals` are synced.
    pub(crate) fn append(&self, arrivals: &[Arrival]) -> Result<(), JournalError> {
        let mut bytes = Vec::new();
        arrivals.iter().for_each(|arrival| record::encode(arrival, &mut bytes));
        if bytes.is_empty() {
            return Ok(());
        }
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
        let (mut file, length) = match writer.open.take() {
            Some(open) => open,
            None => {
                writer.last_number += 1;
                let segment = Segment { number: writer.last_number, ..Segment::default() };
                let file = File::create_new(segment.path(&self.folder))?;
                lock(&self.index).segments.push_back(segment);
                files::sync_folder(&self.folder)?;
                (file, 0)
            }
        };
        file.write_all(bytes)?;
        file.sync_data()?;
        let length = length + bytes.len() as u64;
        writer.open = (length < self.segment_bytes).then_some((file, length));
        Ok(())
    }

    /// The oldest records, up to the one that reaches `max_reports`. `None` if all are forwarded.
    pub(crate) fn read(&self, max_reports: usize) -> Result<Option<Batch>, JournalError> {
        self.retire_forwarded();
        let front = lock(&self.index).segments.front().cloned();
        let Some(segment) = front.filter(|segment| segment.backlog() > 0) else { return Ok(None) };
        let bytes = segment.read_backlog(&self.folder).map_err(JournalError::at(&self.folder))?;
        let mut batch = Batch { arrivals: Vec::new(), bytes: 0, damaged_bytes: 0 };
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
        Ok(Some(batch))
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
        let disk =
            rustix::fs::statvfs(&self.folder).map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize));
        self.limit.saturating_sub(self.backlog().bytes).min(disk)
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
