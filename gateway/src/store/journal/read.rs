//! The journal's reading end, from which records are forwarded.

use std::os::unix::fs::MetadataExt;

use super::{
    Checkpoint, Journal, JournalError, Position, lock, readings_in,
    record::{self, Piece},
};
use crate::domain::Arrival;

/// The oldest records, to be handed to [`Journal::trim`] once they are stored.
pub(crate) struct Batch {
    pub arrivals: Vec<Arrival>,
    pub end: Position,
    /// Whether more records may have been waiting than it holds.
    pub is_partial: bool,
    bytes: u64,
    damaged_bytes: u64,
}

impl Journal {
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
}
