//! A file that only takes up room. Removing old readings needs room itself, so on a full disk this file gives it.

use std::{
    fs::File,
    io,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use rustix::fs::{FallocateFlags, fallocate, statvfs};
use tokio::sync::{Mutex, MutexGuard};

use super::free_bytes;

pub(in crate::store) const FILE: &str = "reserve";

/// Enough for the log of the largest deletion, in which each row changes a page of its own.
const MAX_BYTES: u64 = 16 << 20;
/// On a small disk, the reserve is no more than the disk's size divided by this.
const DISK_DIVISOR: u64 = 8;
/// The reserve changes in steps of this size, so that small changes of the free room cause no writes.
const STEP_BYTES: u64 = 64 << 10;

pub(in crate::store) struct Reserve {
    folder: PathBuf,
    /// Locked while the room is lent.
    lending: Mutex<()>,
}

/// The reserve's room, free for use until this is dropped.
pub(in crate::store) struct Loan<'a> {
    reserve: &'a Reserve,
    /// What the reserve takes back, if that much is free.
    owed: u64,
    _turn: MutexGuard<'a, ()>,
}

/// The size of the reserve on this folder's disk, when there is room for it.
pub(super) fn full_size(folder: &Path) -> u64 {
    let disk = statvfs(folder).map_or(u64::MAX, |disk| disk.f_blocks.saturating_mul(disk.f_frsize));
    MAX_BYTES.min(disk / DISK_DIVISOR)
}

impl Reserve {
    pub(in crate::store) fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.into(), lending: Mutex::default() }
    }

    /// Whether less is free than a full reserve holds.
    pub(in crate::store) fn is_disk_short(&self) -> bool {
        free_bytes(&self.folder) < full_size(&self.folder)
    }

    pub(in crate::store) fn is_lent(&self) -> bool {
        self.lending.try_lock().is_err()
    }

    /// Frees the reserve's room, after any other loan has ended.
    pub(in crate::store) async fn lend(&self) -> Loan<'_> {
        self.free(self.lending.lock().await)
    }

    /// Frees the reserve's room. `None` if it is free already.
    pub(in crate::store) fn try_lend(&self) -> Option<Loan<'_>> {
        self.lending.try_lock().ok().map(|turn| self.free(turn))
    }

    fn free<'a>(&'a self, turn: MutexGuard<'a, ()>) -> Loan<'a> {
        let owed = self.size();
        File::options().write(true).open(self.folder.join(FILE)).and_then(|file| file.set_len(0)).ok();
        Loan { reserve: self, owed, _turn: turn }
    }

    /// Grows the reserve towards its full size, as far as that leaves as much again for other files.
    pub(in crate::store) fn rebuild(&self) {
        if let Ok(_turn) = self.lending.try_lock() {
            self.grow(0);
        }
    }

    /// Takes half of the room that there is, or `at_least`.
    fn grow(&self, at_least: u64) {
        let size = self.size();
        let room = free_bytes(&self.folder).saturating_add(size);
        let wanted = (room / 2).max(at_least.min(room)).min(full_size(&self.folder)) / STEP_BYTES * STEP_BYTES;
        if wanted > size
            && let Err(error) = self.allocate(wanted)
        {
            tracing::debug!("cannot keep a reserve on the disk: {error}");
        }
    }

    fn allocate(&self, bytes: u64) -> io::Result<()> {
        let file = File::options().write(true).create(true).truncate(false).mode(0o600).open(self.folder.join(FILE))?;
        match fallocate(&file, FallocateFlags::empty(), 0, bytes) {
            // A file system that cannot set blocks aside gets zeros.
            Err(rustix::io::Errno::OPNOTSUPP) => {
                io::copy(&mut io::Read::take(io::repeat(0), bytes), &mut &file).map(drop)
            }
            outcome => Ok(outcome?),
        }
    }

    fn size(&self) -> u64 {
        self.folder.join(FILE).metadata().map_or(0, |file| file.len())
    }
}

impl Loan<'_> {
    /// Leaves half of the room free. Deleted rows give none back to the disk, and the journal and the log need some.
    pub(in crate::store) fn leave_half(mut self) {
        self.owed = 0;
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.reserve.grow(self.owed);
    }
}
