//! How far the journal has been forwarded.
//!
//! A step forward is never synced: if it is stale or lost, records are sent again, which adds no row.

use std::{fs, io, io::Write, path::Path};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::record::CRC;

pub(crate) const FILE: &str = "forwarded";

/// A place between two records. The default is the journal's start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position {
    pub segment: u64,
    pub offset: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Checkpoint {
    pub segment: u64,
    pub offset: u64,
    /// When the newest record was received.
    pub received: Timestamp,
}

impl Checkpoint {
    /// Reads the checkpoint. Without an intact file, it is the start of the journal.
    pub(super) fn load(folder: &Path) -> Self {
        let read = || {
            let bytes = fs::read(folder.join(FILE)).ok()?;
            let (segment, rest) = bytes.split_first_chunk()?;
            let (offset, rest) = rest.split_first_chunk()?;
            let received = Timestamp::from_millisecond(i64::from_le_bytes(*rest.first_chunk()?)).ok()?;
            let found = Self { segment: u64::from_le_bytes(*segment), offset: u64::from_le_bytes(*offset), received };
            bytes.starts_with(&found.to_bytes()).then_some(found)
        };
        read().unwrap_or_default()
    }

    pub(super) fn position(self) -> Position {
        Position { segment: self.segment, offset: self.offset }
    }

    pub(super) fn save(self, folder: &Path) -> io::Result<()> {
        self.write(folder).map(drop)
    }

    /// Saves and syncs it. A step back needs the sync: after a crash, the older file would skip records.
    pub(super) fn replace(self, folder: &Path) -> io::Result<()> {
        if Self::load(folder) == self { Ok(()) } else { self.write(folder)?.sync_all() }
    }

    fn write(self, folder: &Path) -> io::Result<fs::File> {
        // The file is overwritten in place, because some file systems flush a file that was truncated and written anew.
        let mut file = fs::File::options().write(true).create(true).truncate(false).open(folder.join(FILE))?;
        file.write_all(&self.to_bytes()).map(|()| file)
    }

    fn to_bytes(self) -> Vec<u8> {
        let received = self.received.as_millisecond().to_le_bytes();
        let mut bytes = [self.segment.to_le_bytes(), self.offset.to_le_bytes(), received].concat();
        bytes.extend(CRC.checksum(&bytes).to_le_bytes());
        bytes
    }
}
