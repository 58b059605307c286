//! The entries in a page. Each is there whole or not at all, whenever the power fails.
//!
//! An entry's first word holds its length and its checksum, and is written last. No word is written twice, and
//! nothing is written after a damaged entry.

use core::ops::Range;

use crc::{CRC_32_ISO_HDLC, Crc, Digest};
use heapless::Vec;

use super::{
    flash::{CHUNK, Flash, WORD},
    map::PAGE,
    pages::HEADER,
};
use crate::wire::codec::Reader;

pub(super) static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
/// The low bits of an entry's first word are its length, and the rest are from its checksum.
const LENGTH_MASK: u32 = PAGE - 1;
/// No single thing in an entry is longer.
const LONGEST_ITEM: usize = 96;

fn first_word(mut digest: Digest<'_, u32>, length: u32) -> u32 {
    digest.update(&length.to_le_bytes());
    digest.finalize() & !LENGTH_MASK | length
}

/// Where an entry begins, or the next one will.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    /// The page's address.
    page: u32,
    /// The page's sequence number.
    pub(super) sequence: u32,
    pub(super) offset: u32,
}

impl Place {
    /// The place of a page's first entry.
    pub(super) fn new(page: u32, sequence: u32) -> Self {
        Self { page, sequence, offset: HEADER }
    }

    /// The bytes that are left in the page.
    pub(super) fn room(self) -> u32 {
        PAGE.saturating_sub(self.offset)
    }

    /// Whether entries can be added here.
    pub(super) fn is_tail(self, flash: &mut dyn Flash) -> bool {
        flash.is_blank(self.page + self.offset..self.page + PAGE)
    }

    /// The entry here, if it is whole. The place moves past it.
    pub(super) fn next_entry(&mut self, flash: &mut dyn Flash) -> Option<Entry> {
        let (at, room) = (self.page + self.offset, self.room().checked_sub(WORD)?);
        let word = flash.read_word(at).filter(|word| word & LENGTH_MASK <= room)?;
        let (length, mut digest) = (word & LENGTH_MASK, CRC.digest());
        let content = at + WORD..at + WORD + length;
        let is_read = flash.read_all(content.clone(), &mut |chunk| {
            digest.update(chunk);
            true
        });
        (is_read && first_word(digest, length) == word).then(|| {
            self.offset += WORD + length.next_multiple_of(WORD);
            Entry(content)
        })
    }

    /// Adds an entry with what `fill` writes. After a failure, or if it did not fit, the page must get no more.
    pub(super) fn append(&mut self, flash: &mut dyn Flash, fill: &mut Fill<'_>) -> Option<()> {
        let (first, room) = (self.page + self.offset, self.room().checked_sub(WORD)?);
        let (mut at, mut length, mut digest) = (first + WORD, 0, CRC.digest());
        let mut chunk = Vec::<u8, CHUNK>::new();
        fill(&mut |bytes| {
            length = Some(length + bytes.len() as u32).filter(|length| *length <= room)?;
            digest.update(bytes);
            for byte in bytes {
                chunk.push(*byte).ok()?;
                if chunk.is_full() {
                    flash.write_checked(at, &chunk)?;
                    at += CHUNK as u32;
                    chunk.clear();
                }
            }
            Some(())
        })?;
        if !chunk.is_empty() {
            chunk.resize(chunk.len().next_multiple_of(WORD as usize), 0xFF).ok()?;
            flash.write_checked(at, &chunk)?;
        }
        flash.write_checked(first, &first_word(digest, length).to_le_bytes())?;
        self.offset += WORD + length.next_multiple_of(WORD);
        Some(())
    }
}

/// Takes the next bytes of an entry.
pub(super) type Out<'a> = dyn FnMut(&[u8]) -> Option<()> + 'a;
/// Writes an entry's content. It is called again if the entry has to go to another page.
pub(super) type Fill<'a> = dyn FnMut(&mut Out<'_>) -> Option<()> + 'a;

/// The part of an entry's content that is not yet read.
pub(super) struct Entry(Range<u32>);

impl Entry {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// As much of the content as fits the buffer.
    pub(super) fn peek<'a>(&self, flash: &mut dyn Flash, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        let length = buffer.len().min(self.0.len());
        flash.read_bytes(self.0.start, &mut buffer[..length])?;
        Some(&buffer[..length])
    }

    /// Reads one item, and moves past the bytes that `read` has used.
    pub(super) fn take<T>(
        &mut self,
        flash: &mut dyn Flash,
        read: impl FnOnce(&mut Reader<'_>) -> Option<T>,
    ) -> Option<T> {
        let mut buffer = [0; LONGEST_ITEM];
        let bytes = self.peek(flash, &mut buffer)?;
        let mut reader = Reader(bytes);
        let item = read(&mut reader)?;
        self.0.start += (bytes.len() - reader.0.len()) as u32;
        Some(item)
    }
}
