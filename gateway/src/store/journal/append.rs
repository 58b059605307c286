//! The journal's writing end.

use std::{
    fs::File,
    io::{
        self,
        ErrorKind::{QuotaExceeded, StorageFull},
        Write,
    },
    sync::Arc,
};

use super::{
    Journal, JournalError, Writer, files, lock, readings_in, record,
    segment::{self, Segment},
};
use crate::domain::Arrival;
use crate::sys::files::sync_folder;

/// How many of the newest segments stay open, so that they can be forwarded even if their files are removed.
const OPEN_SEGMENTS: usize = 16;

impl Journal {
    /// Returns once `arrivals` are synced.
    pub(crate) fn append(&self, arrivals: &[Arrival]) -> Result<(), JournalError> {
        let mut bytes = Vec::new();
        arrivals.iter().for_each(|arrival| record::encode(arrival, &mut bytes));
        if bytes.is_empty() {
            return Ok(());
        }
        self.check_folder()?;
        let mut writer = lock(&self.writer);
        let written = self.write(&mut writer, &bytes);
        let mut index = lock(&self.index);
        if let Some(segment) = index.segments.back_mut().filter(|segment| !segment.sealed) {
            segment.sealed = writer.open.is_none();
            if written.is_ok() {
                segment.length += bytes.len() as u64;
                segment.readings += arrivals.iter().map(readings_in).sum::<u64>();
                segment.oldest = segment.oldest.or(arrivals.first().map(|arrival| arrival.received));
            }
        }
        index.last_received = arrivals.last().map_or(index.last_received, |arrival| arrival.received);
        // An empty segment is removed, or each attempt on a full disk would leave a file behind.
        let empty = index.segments.pop_back_if(|segment| segment.length == 0);
        drop(index);
        empty.inspect(|segment| segment.retire(&self.folder));
        if written.as_ref().is_err_and(|error| matches!(error.kind(), StorageFull | QuotaExceeded)) {
            self.keep_at_most(0);
        }
        written.map_err(JournalError::at(&self.folder))
    }

    /// Appends and syncs. After a failure it closes the file, since a later sync could succeed although pages were
    /// lost.
    fn write(&self, writer: &mut Writer, bytes: &[u8]) -> io::Result<()> {
        let (file, length) = match writer.open.take() {
            Some(open) => open,
            None => {
                writer.last_number += 1;
                let file = Arc::new(File::create_new(segment::path(&self.folder, writer.last_number))?);
                let mut index = lock(&self.index);
                index.segments.push_back(Segment::new(writer.last_number, file.clone()));
                index.segments.iter_mut().rev().skip(OPEN_SEGMENTS).for_each(|older| older.file = None);
                drop(index);
                sync_folder(&self.folder)?;
                (file, 0)
            }
        };
        // What a failed write left was never acknowledged, and would only take room.
        (&*file).write_all(bytes).and_then(|()| file.sync_data()).inspect_err(|_| _ = file.set_len(length))?;
        if !files::is_at(&file, &segment::path(&self.folder, writer.last_number)) {
            return Err(io::Error::other("its newest file was removed"));
        }
        let length = length + bytes.len() as u64;
        writer.open = (length < self.segment_bytes).then_some((file, length));
        Ok(())
    }
}
