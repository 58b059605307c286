//! Keeps the segments that were forwarded last, to send them again to a database that has lost its newest commits.

use std::{fs, path::PathBuf};

use super::{Checkpoint, Journal, JournalError, files, lock, segment};

/// The file extension of a segment that is forwarded and kept.
const KEPT: &str = "sent";
/// How much is kept: some 600,000 readings. More would cover a replica that lags further, and take more of a small
/// disk.
const MAX_KEPT_BYTES: u64 = 16 << 20;
/// How many files are kept. Each start begins a segment, so they can be small and many.
const MAX_KEPT_FILES: usize = 256;
/// Kept segments take no more than the journal's limit divided by this.
const LIMIT_SHARE: u64 = 8;

impl Journal {
    /// Puts every segment that is still on the disk back into the backlog. Only the caller that reads and trims may
    /// call it.
    pub(crate) fn rewind(&self) -> Result<(), JournalError> {
        let failed = JournalError::at(&self.folder);
        let mut writer = lock(&self.writer);
        for path in self.kept() {
            fs::rename(&path, path.with_extension(segment::WAITING)).map_err(&failed)?;
        }
        let start = Checkpoint { offset: 0, ..Checkpoint::load(&self.folder) };
        start.replace(&self.folder).and_then(|()| files::sync_folder(&self.folder)).map_err(&failed)?;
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
        self.keep_at_most(MAX_KEPT_BYTES.min(self.limit / LIMIT_SHARE));
    }

    /// Deletes the oldest kept segments. One that will not go is tried again the next time.
    pub(super) fn keep_at_most(&self, bytes: u64) {
        let mut total = 0;
        for (newer, path) in self.kept().iter().rev().enumerate() {
            total += fs::metadata(path).map_or(0, |file| file.len());
            if total > bytes || newer >= MAX_KEPT_FILES {
                fs::remove_file(path).ok();
            }
        }
    }

    /// The kept segments' files, the oldest first.
    fn kept(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
        paths.retain(|path| path.extension().is_some_and(|ending| ending == KEPT));
        paths.sort();
        paths
    }
}
