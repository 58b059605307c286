//! Compares the write-ahead log with its index, which SQLite keeps in the `-shm` file.
//!
//! While a database is open, SQLite trusts the index. If the log is emptied, it writes on beyond the gap, and the next
//! checkpoint copies the gap's zeros over pages of the database. All places here are those of SQLite's file format.

use std::{fs::File, os::unix::fs::FileExt};

/// The index starts with two copies of its header, which differ only while they are being written.
const INDEX_HEADER_BYTES: usize = 48;
const INDEX_PAGE_SIZE_AT: usize = 14;
const INDEX_FRAMES_AT: usize = 16;
const INDEX_SALT_AT: usize = 32;

const LOG_HEADER_BYTES: u64 = 32;
const LOG_SALT_AT: u64 = 16;
const FRAME_HEADER_BYTES: u64 = 24;
/// The salt is a random number that tells one log from another.
const SALT_BYTES: usize = 8;

/// Whether the log is shorter than its index says, or is not the log that was indexed.
pub(super) fn lacks_frames(log: &File, index: &File) -> bool {
    let Some(header) = read_header(index) else { return false };
    let frames = u64::from(u32::from_ne_bytes(field(&header, INDEX_FRAMES_AT)));
    if frames == 0 {
        return false;
    }
    let page_bytes = match u16::from_ne_bytes(field(&header, INDEX_PAGE_SIZE_AT)) {
        1 => 65_536,
        bytes => u64::from(bytes),
    };
    let indexed_bytes = LOG_HEADER_BYTES + frames * (FRAME_HEADER_BYTES + page_bytes);
    let is_short = log.metadata().is_ok_and(|file| file.len() < indexed_bytes);
    let mut salt = [0_u8; SALT_BYTES];
    let is_another =
        log.read_exact_at(&mut salt, LOG_SALT_AT).is_ok() && salt != field::<SALT_BYTES>(&header, INDEX_SALT_AT);
    // A checkpoint may have emptied the log meanwhile, but it changes the index first.
    (is_short || is_another) && read_header(index) == Some(header)
}

/// `None` while it is being written.
fn read_header(index: &File) -> Option<[u8; INDEX_HEADER_BYTES]> {
    let mut copies = [0_u8; 2 * INDEX_HEADER_BYTES];
    index.read_exact_at(&mut copies, 0).ok()?;
    let (first, second) = copies.split_at(INDEX_HEADER_BYTES);
    (first == second).then(|| field(first, 0))
}

fn field<const BYTES: usize>(header: &[u8], start: usize) -> [u8; BYTES] {
    std::array::from_fn(|offset| header[start + offset])
}
