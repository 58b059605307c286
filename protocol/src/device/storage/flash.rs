//! The chip's flash, behind one trait object, so that the storage code is compiled once.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;

use super::map::PAGE;

/// An erased word.
pub(super) const BLANK: u32 = u32::MAX;
pub(super) const WORD: u32 = 4;
/// Flash is read and written in pieces of this size, which keeps the stack small.
pub(super) const CHUNK: usize = 32;

/// Each call gives `None` if the driver reports an error.
pub(super) trait Flash {
    fn read_bytes(&mut self, at: u32, bytes: &mut [u8]) -> Option<()>;
    fn write_words(&mut self, at: u32, bytes: &[u8]) -> Option<()>;
    fn erase_page(&mut self, at: u32) -> Option<()>;
}

impl<F: NorFlash> Flash for F {
    fn read_bytes(&mut self, at: u32, bytes: &mut [u8]) -> Option<()> {
        self.read(at, bytes).ok()
    }

    fn write_words(&mut self, at: u32, bytes: &[u8]) -> Option<()> {
        self.write(at, bytes).ok()
    }

    fn erase_page(&mut self, at: u32) -> Option<()> {
        self.erase(at, at + PAGE).ok()
    }
}

impl dyn Flash + '_ {
    pub(super) fn read_word(&mut self, at: u32) -> Option<u32> {
        let mut word = [0; WORD as usize];
        self.read_bytes(at, &mut word).map(|()| u32::from_le_bytes(word))
    }

    /// Reads a range piece by piece, for as long as `each` gives `true`. Tells whether it came to the end.
    pub(super) fn read_all(&mut self, range: Range<u32>, each: &mut dyn FnMut(&[u8]) -> bool) -> bool {
        let mut buffer = [0; CHUNK];
        range.clone().step_by(CHUNK).all(|at| {
            let chunk = &mut buffer[..CHUNK.min((range.end - at) as usize)];
            self.read_bytes(at, chunk).is_some() && each(chunk)
        })
    }

    pub(super) fn is_blank(&mut self, range: Range<u32>) -> bool {
        self.read_all(range, &mut |chunk| chunk.iter().all(|byte| *byte == 0xFF))
    }

    /// Writes whole words and reads them back, since the chip reports no failure.
    pub(super) fn write_checked(&mut self, at: u32, mut bytes: &[u8]) -> Option<()> {
        self.write_words(at, bytes)?;
        let range = at..at + bytes.len() as u32;
        self.read_all(range, &mut |chunk| bytes.split_off(..chunk.len()) == Some(chunk)).then_some(())
    }
}
