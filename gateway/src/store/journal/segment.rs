//! One file of the journal, and what is still to be forwarded from it.

use std::{
    collections::VecDeque,
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use jiff::Timestamp;

use super::{
    Checkpoint, JournalError,
    record::{self, Piece},
};

/// The error number for a block that cannot be read.
const EIO: i32 = 5;

/// The file extension of a segment that is not wholly forwarded.
pub(super) const WAITING: &str = "log";

/// Takes stock of the segments in `folder`. Gives them in order, and the highest number that was ever used.
pub(super) fn recover_all(folder: &Path, checkpoint: Checkpoint) -> Result<(VecDeque<Segment>, u64), JournalError> {
    let failed = JournalError::at(folder);
    // Numbers are never used twice, or an old checkpoint could pass over new records.
    let mut last_number = checkpoint.segment;
    let mut segments = Vec::new();
    for entry in fs::read_dir(folder).map_err(&failed)? {
        let name = entry.map_err(&failed)?.file_name();
        let Some((number, kind)) = name.to_str().and_then(|name| name.split_once('.')) else { continue };
        let Some(number) = number.parse::<u64>().ok().filter(|_| number.len() == 16) else { continue };
        last_number = last_number.max(number);
        if kind == WAITING {
            let forwarded = if number == checkpoint.segment { checkpoint.offset } else { 0 };
            segments.push(Segment::recover(folder, number, forwarded)?);
        }
    }
    segments.sort_by_key(|segment| segment.number);
    Ok((segments.into(), last_number))
}

/// When a record was received, and its number of readings. It builds no list of reports, because a start reads the
/// whole backlog this way.
fn summary(body: &[u8]) -> Option<(Timestamp, u64)> {
    let mut readings = 0;
    let received = record::visit(body, |report| readings += u64::from(report.sample().is_some()))?;
    Some((received, readings))
}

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
    /// When the last record that an earlier run left beyond `forwarded` was received.
    pub newest: Option<Timestamp>,
    /// Nothing more will be appended.
    pub sealed: bool,
    pub damaged: bool,
}

impl Segment {
    pub(super) fn path(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{:016}.{WAITING}", self.number))
    }

    pub(super) fn backlog(&self) -> u64 {
        self.length - self.forwarded
    }

    /// Takes stock of a file from an earlier run, and cuts off a write that was interrupted.
    fn recover(folder: &Path, number: u64, forwarded: u64) -> Result<Self, JournalError> {
        let mut segment = Self { number, sealed: true, ..Self::default() };
        let path = segment.path(folder);
        let failed = JournalError::at(&path);
        segment.length = fs::metadata(&path).map_err(&failed)?.len();
        segment.forwarded = forwarded.min(segment.length);
        for (piece, length) in record::pieces_as(&segment.read_backlog(folder).map_err(&failed)?, summary) {
            match piece {
                Piece::Record((received, readings)) => {
                    segment.readings += readings;
                    segment.oldest.get_or_insert(received);
                    segment.newest = Some(received);
                }
                Piece::Foreign(version) => return Err(JournalError::Newer { path: path.clone(), version }),
                // Damage is logged later, when the forwarder reaches it.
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
