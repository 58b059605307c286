//! Keeps the segments that were forwarded last, to send them again to a database that has lost its newest commits.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::{Checkpoint, Journal, JournalError, Position, lock, segment};
use crate::sys::files::sync_folder;

/// The file extension of a segment that is forwarded and kept.
const KEPT: &str = "sent";
/// How much is kept: some 600,000 readings. More would cover a replica that lags further, and take more of a small
/// disk.
const MAX_KEPT_BYTES: u64 = 16 << 20;
/// How many files are kept. Each start begins a segment, so they can be small and many.
const MAX_KEPT_FILES: usize = 256;
/// Kept segments take no more than the journal's limit divided by this.
const LIMIT_SHARE: u64 = 8;

/// How a journal compares with the position that its database has stored.
#[derive(Debug, PartialEq)]
pub(crate) enum Resumed {
    AsLeft,
    /// Records that were forwarded before are in the backlog again.
    Rewound,
    /// The database has taken records from a journal, and there is none.
    Missing,
}

impl Journal {
    /// Opens the journal of a database that stores its own position, and goes on from there.
    ///
    /// Nothing that is forwarded is deleted until [`Self::release_before`] allows it.
    pub(crate) fn resume(
        folder: &Path,
        network: &str,
        limit: u64,
        stored: Position,
    ) -> Result<(Self, Resumed), JournalError> {
        let (noted, was_missing) = (Checkpoint::load(folder), !folder.exists() && stored != Position::default());
        // A database that is ahead of the journal was fed by another copy of it, and may lack any of this one.
        let newest = segment::list(folder).ok().and_then(|files| Some(files.last()?.0));
        let is_foreign = noted != Checkpoint::default() && stored.segment > newest.unwrap_or(0).max(noted.segment);
        let from = if is_foreign { Position::default() } else { stored };
        let mut is_rewound = from < noted.position();
        for (number, path) in kept(folder).into_iter().filter(|(number, path)| end_of(*number, path) > from) {
            fs::rename(&path, segment::path(folder, number)).map_err(JournalError::at(&path))?;
            is_rewound = true;
        }
        let start = Checkpoint { segment: from.segment, offset: from.offset, ..noted };
        let journal = Self::open_at(folder, network, limit, start, Some(Position::default()))?;
        let mut writer = lock(&journal.writer);
        writer.last_number = writer.last_number.max(noted.segment).max(stored.segment);
        drop(writer);
        let resumed = match was_missing {
            true => Resumed::Missing,
            false if is_rewound && journal.backlog().bytes > 0 => Resumed::Rewound,
            false => Resumed::AsLeft,
        };
        Ok((journal, resumed))
    }

    /// Allows the records before `position` to be deleted, and deletes them all if the disk is short of room.
    pub(crate) fn release_before(&self, position: Position, is_disk_short: bool) {
        lock(&self.index).keep_from = Some(position);
        self.keep_at_most(if is_disk_short { 0 } else { self.kept_limit() });
    }

    /// Puts every segment that is still on the disk back into the backlog. Only the caller that reads and trims may
    /// call it.
    pub(crate) fn rewind(&self) -> Result<(), JournalError> {
        let failed = JournalError::at(&self.folder);
        let mut writer = lock(&self.writer);
        for (_, path) in kept(&self.folder) {
            fs::rename(&path, path.with_extension(segment::WAITING)).map_err(&failed)?;
        }
        let start = Checkpoint { offset: 0, ..Checkpoint::load(&self.folder) };
        start.replace(&self.folder).and_then(|()| sync_folder(&self.folder)).map_err(&failed)?;
        let (segments, _) = segment::recover_all(&self.folder, start)?;
        writer.open = None;
        lock(&self.index).segments = segments;
        Ok(())
    }

    /// Takes a segment that is forwarded out of the backlog's files.
    pub(super) fn keep(&self, segment: &segment::Segment) {
        let path = segment.path(&self.folder);
        if segment.damaged || segment.length == 0 || fs::rename(&path, path.with_extension(KEPT)).is_err() {
            segment.retire(&self.folder);
        }
        self.keep_at_most(self.kept_limit());
    }

    fn kept_limit(&self) -> u64 {
        MAX_KEPT_BYTES.min(self.limit / LIMIT_SHARE)
    }

    /// Deletes the oldest kept segments, but none that the database may still need. One that will not go is tried again
    /// the next time.
    pub(crate) fn keep_at_most(&self, bytes: u64) {
        let (keep_from, mut total) = (lock(&self.index).keep_from, 0);
        for (newer, (number, path)) in kept(&self.folder).iter().rev().enumerate() {
            let end = end_of(*number, path);
            total += end.offset;
            if (total > bytes || newer >= MAX_KEPT_FILES) && keep_from.is_none_or(|from| end <= from) {
                fs::remove_file(path).ok();
            }
        }
    }
}

/// The kept segments' numbers and files, the oldest first.
fn kept(folder: &Path) -> Vec<(u64, PathBuf)> {
    let mut files = segment::list(folder).unwrap_or_default();
    files.retain(|(_, path)| path.extension().is_some_and(|ending| ending == KEPT));
    files
}

fn end_of(segment: u64, path: &Path) -> Position {
    Position { segment, offset: fs::metadata(path).map_or(0, |file| file.len()) }
}
