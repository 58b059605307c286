//! One file of the journal, and what is still to be forwarded from it.

use std::{
    collections::VecDeque,
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::Arc,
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

/// How many bytes a start reads at each end of the backlog: some milliseconds' worth.
const COUNTED_AT_START: u64 = 2 << 20;

/// Takes stock of the segments in `folder`. Gives them in order, and the highest number that was ever used.
///
/// It reads only the oldest and the newest, so that a long backlog does not hold up a start. The others' readings are
/// estimated from them.
pub(super) fn recover_all(folder: &Path, checkpoint: Checkpoint) -> Result<(VecDeque<Segment>, u64), JournalError> {
    // Numbers are never used twice, or an old checkpoint could pass over new records.
    let mut last_number = checkpoint.segment;
    let mut segments = Vec::new();
    for (number, path) in list(folder).map_err(JournalError::at(folder))? {
        last_number = last_number.max(number);
        if path.extension().is_some_and(|ending| ending == WAITING) {
            let length = fs::metadata(&path).map_err(JournalError::at(&path))?.len();
            let forwarded = if number == checkpoint.segment { checkpoint.offset.min(length) } else { 0 };
            segments.push(Segment {
                number,
                length,
                forwarded,
                sealed: true,
                is_estimated: true,
                ..Segment::default()
            });
        }
    }
    let (oldest_bytes, oldest_readings) = count_first(segments.iter_mut(), folder)?;
    let (newest_bytes, newest_readings) = count_first(segments.iter_mut().rev(), folder)?;
    for segment in segments.iter_mut().filter(|segment| segment.is_estimated) {
        let scaled = segment.backlog().saturating_mul(oldest_readings + newest_readings);
        segment.readings = scaled.div_ceil((oldest_bytes + newest_bytes).max(1));
    }
    Ok((segments.into(), last_number))
}

/// Counts segments until [`COUNTED_AT_START`] is reached. Gives their bytes and readings.
fn count_first<'a>(segments: impl Iterator<Item = &'a mut Segment>, folder: &Path) -> Result<(u64, u64), JournalError> {
    let (mut bytes, mut readings) = (0, 0);
    for segment in segments.filter(|segment| segment.is_estimated) {
        if bytes >= COUNTED_AT_START {
            break;
        }
        segment.count(folder)?;
        (bytes, readings) = (bytes + segment.backlog(), readings + segment.readings);
    }
    Ok((bytes, readings))
}

/// The segments' files, whatever their state, by number.
pub(super) fn list(folder: &Path) -> io::Result<Vec<(u64, PathBuf)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let digits = path.file_stem().and_then(|stem| stem.to_str()).filter(|stem| stem.len() == 16);
        files.extend(digits.and_then(|digits| digits.parse().ok()).map(|number| (number, path.clone())));
    }
    files.sort();
    Ok(files)
}

/// The file of a segment that is not wholly forwarded.
pub(super) fn path(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{number:016}.{WAITING}"))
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
    /// The file has not been read yet, so `readings` is a guess.
    pub is_estimated: bool,
    /// The file, if this run wrote it lately.
    pub file: Option<Arc<File>>,
}

impl Segment {
    pub(super) fn new(number: u64, file: Arc<File>) -> Self {
        Self { number, file: Some(file), ..Self::default() }
    }

    pub(super) fn path(&self, folder: &Path) -> PathBuf {
        path(folder, self.number)
    }

    pub(super) fn backlog(&self) -> u64 {
        self.length - self.forwarded
    }

    /// Counts the readings in a file from an earlier run, and cuts off a write that was interrupted.
    pub(super) fn count(&mut self, folder: &Path) -> Result<(), JournalError> {
        let path = self.path(folder);
        let failed = JournalError::at(&path);
        (self.readings, self.is_estimated) = (0, false);
        for (piece, length) in record::pieces_as(&self.read_backlog(folder).map_err(&failed)?, summary) {
            match piece {
                Piece::Record((received, readings)) => {
                    self.readings += readings;
                    self.oldest.get_or_insert(received);
                    self.newest = Some(received);
                }
                Piece::Foreign(version) => return Err(JournalError::Newer { path: path.clone(), version }),
                // Damage is logged later, when the forwarder reaches it.
                Piece::Damage => {}
                Piece::Torn => {
                    tracing::warn!(file = %path.display(), bytes = length, "cutting an unfinished write off the journal");
                    self.length -= length as u64;
                    let file = File::options().write(true).open(&path);
                    file.and_then(|file| file.set_len(self.length)).map_err(&failed)?;
                }
            }
        }
        Ok(())
    }

    /// The bytes not yet forwarded; fewer if the file has vanished, shrunk, or lies on a bad block.
    pub(super) fn read_backlog(&self, folder: &Path) -> io::Result<Vec<u8>> {
        if let Some(file) = &self.file {
            let mut bytes = vec![0; self.backlog() as usize];
            if file.read_exact_at(&mut bytes, self.forwarded).is_ok() {
                return Ok(bytes);
            }
        }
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
