//! Batches that wait in flash alone, and are read back oldest first.

use super::{
    entries::{Fill, Place},
    flash::Flash,
    pages::{Log, Pages},
};
use crate::wire::codec::{Reader, Writer};

/// Room for the longest batch.
pub(super) type Buffer = [u8; 192];

/// How far a log has been read: a page's sequence number, and an offset in it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Mark {
    sequence: u32,
    offset: u32,
}

impl Mark {
    pub(super) fn write<const N: usize>(self, out: &mut Writer<N>) -> Option<()> {
        out.varint(self.sequence)?;
        out.varint(self.offset)
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        Some(Self { sequence: reader.varint()?, offset: reader.varint()? })
    }
}

#[derive(Clone)]
pub(super) struct Fifo {
    log: Log,
    /// The next batch to read.
    head: Option<Place>,
    /// `None` if the next batch needs a new page.
    tail: Option<Place>,
    /// False once a read has found nothing, until a batch is added.
    pub(super) may_have_more: bool,
    /// The pages before this sequence number are free.
    freed: u32,
}

impl Fifo {
    pub(super) fn new(log: Log) -> Self {
        Self { log, head: None, tail: None, may_have_more: false, freed: 0 }
    }

    /// Goes on from a mark, and shows `each` every batch that is left.
    pub(super) fn resume(&mut self, flash: &mut dyn Flash, pages: &mut Pages, mark: Mark, mut each: impl FnMut(&[u8])) {
        self.free_before(flash, pages, mark);
        self.head = pages.oldest(flash, self.log, mark.sequence);
        if let Some(head) = self.head.as_mut().filter(|head| head.sequence == mark.sequence) {
            head.offset = mark.offset;
        }
        self.may_have_more = true;
        let (mut rest, mut buffer) = (self.clone(), [0; _]);
        while let Some(batch) = rest.pop(flash, pages, &mut buffer) {
            each(batch);
        }
        self.tail = rest.head.filter(|end| end.is_tail(flash));
    }

    pub(super) fn mark(&self) -> Mark {
        self.head.map_or(Mark::default(), |head| Mark { sequence: head.sequence, offset: head.offset })
    }

    /// Adds a batch. `None` if the flash is full, fails, or needs an erase first.
    pub(super) fn push(&mut self, flash: &mut dyn Flash, pages: &mut Pages, fill: &mut Fill<'_>) -> Option<()> {
        if self.tail.as_mut().and_then(|tail| tail.append(flash, fill)).is_none() {
            self.tail = pages.extend(flash, self.log, &mut |flash, tail| tail.append(flash, fill));
        }
        self.may_have_more |= self.tail.is_some();
        self.tail.map(drop)
    }

    pub(super) fn pop<'a>(&mut self, flash: &mut dyn Flash, pages: &Pages, buffer: &'a mut Buffer) -> Option<&'a [u8]> {
        while self.may_have_more {
            if let Some(entry) = self.head.as_mut().and_then(|head| head.next_entry(flash)) {
                return entry.peek(flash, buffer);
            }
            let next = pages.oldest(flash, self.log, self.head.map_or(0, |head| head.sequence + 1));
            (self.head, self.may_have_more) = (next.or(self.head), next.is_some());
        }
        None
    }

    /// Frees the pages that lie wholly before a mark.
    pub(super) fn free_before(&mut self, flash: &mut dyn Flash, pages: &mut Pages, mark: Mark) {
        if core::mem::replace(&mut self.freed, mark.sequence) != mark.sequence {
            pages.free(flash, self.log, &|sequence| sequence < mark.sequence);
        }
    }
}
