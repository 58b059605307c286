//! How far the journal has been forwarded.
//!
//! The file is never synced: if it is stale or lost, records are sent again, which adds no row.

use std::{fs, io, io::Write, path::Path};

use super::record::CRC;

const FILE: &str = "forwarded";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Checkpoint {
    pub segment: u64,
    pub offset: u64,
}

impl Checkpoint {
    /// The very beginning, if there is no intact file.
    pub(super) fn load(folder: &Path) -> Self {
        let read = || {
            let bytes = fs::read(folder.join(FILE)).ok()?;
            let (segment, rest) = bytes.split_first_chunk()?;
            let found =
                Self { segment: u64::from_le_bytes(*segment), offset: u64::from_le_bytes(*rest.first_chunk()?) };
            bytes.starts_with(&found.to_bytes()).then_some(found)
        };
        read().unwrap_or_default()
    }

    pub(super) fn save(self, folder: &Path) -> io::Result<()> {
        // In place: some file systems flush a file that was truncated and written anew.
        fs::File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(folder.join(FILE))?
            .write_all(&self.to_bytes())
    }

    fn to_bytes(self) -> Vec<u8> {
        let mut bytes = [self.segment.to_le_bytes(), self.offset.to_le_bytes()].concat();
        bytes.extend(CRC.checksum(&bytes).to_le_bytes());
        bytes
    }
}
