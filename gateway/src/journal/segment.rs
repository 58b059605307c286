//! One file of the journal, and what is still to be forwarded from it.

use std::{
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use jiff::Timestamp;

use super::{
    JournalError,
    record::{self, Piece},
};

/// The error of a medium that cannot be read back.
const EIO: i32 = 5;

#[derive(Clone, Debug, Default)]
pub(super) struct Segment {
    pub number: u64,
    /// Bytes that are synced.
    pub length: u64,
    /// Bytes that are in the database.
    pub forwarded: u64,
    /// Readings beyond `forwarded`.
    pub readings: u64,
    /// When the first record beyond `forwarded` was received, or a little before.
    pub oldest: Option<Timestamp>,
    /// Nothing more will be appended.
    pub sealed: bool,
    pub damaged: bool,
}

impl Segment {
    pub(super) fn path(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{:016}.log", self.number))
    }

    pub(super) fn backlog(&self) -> u64 {
        self.length - self.forwarded
    }

    /// Takes stock of a file from an earlier run, and cuts off a write that was interrupted.
    pub(super) fn recover(folder: &Path, number: u64, forwarded: u64) -> Result<Self, JournalError> {
        let mut segment = Self { number, sealed: true, ..Self::default() };
        let path = segment.path(folder);
        let failed = JournalError::at(&path);
        segment.length = fs::metadata(&path).map_err(&failed)?.len();
        segment.forwarded = forwarded.min(segment.length);
        for (piece, length) in record::pieces(&segment.read_backlog(folder).map_err(&failed)?) {
            match piece {
                Piece::Record(arrival) => {
                    segment.readings += super::readings_in(&arrival);
                    segment.oldest.get_or_insert(arrival.received);
                }
                Piece::Foreign(version) => return Err(JournalError::Newer { path: path.clone(), version }),
                // Reported when the forwarder gets there.
                Piece::Damage => {}
                Piece::Torn => {
                    tracing::warn!(file = %path.display(), bytes = length, "cutting an unfinished write off the journal");
                    segment.length -= length as u64;
                    let file = File::options().write(true).open(&path);
                    file.and_then(|file| file.set_len(segment.length)).map_err(&failed)?;
                }
            }
        }
        Ok(segment)
    }

    /// The bytes not yet forwarded; fewer if the file has vanished, shrunk, or lies on a bad block.
    pub(super) fn read_backlog(&self, folder: &Path) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let outcome = File::open(self.path(folder)).and_then(|mut file| {
            file.seek(SeekFrom::Start(self.forwarded))?;
            file.take(self.backlog()).read_to_end(&mut bytes)
        });
        match outcome {
            Err(error) if error.kind() != io::ErrorKind::NotFound && error.raw_os_error() != Some(EIO) => Err(error),
            _ => Ok(bytes),
        }
    }

    /// Deletes the file, or keeps it under another name if someone may want to look at its damage.
    pub(super) fn retire(&self, folder: &Path) {
        let path = self.path(folder);
        let outcome =
            if self.damaged { fs::rename(&path, path.with_extension("damaged")) } else { fs::remove_file(&path) };
        if let Some(error) = outcome.err().filter(|error| error.kind() != io::ErrorKind::NotFound) {
            tracing::warn!(file = %path.display(), %error, "cannot remove a forwarded part of the journal");
        }
    }
}
