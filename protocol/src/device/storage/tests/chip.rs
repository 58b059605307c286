//! NOR flash whose power can fail during a word or an erase, and leave that one half done.

use std::{collections::BTreeSet, vec, vec::Vec};

use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash, check_erase, check_read, check_write,
};
use fastrand::Rng;

#[derive(Clone)]
pub(crate) struct Chip<const PAGE: usize = 4096> {
    pub(super) bytes: Vec<u8>,
    /// For each page.
    pub(super) erases: Vec<u32>,
    pub(super) words_written: u64,
    /// Words and erases until the power fails. It is negative from then on.
    pub(super) operations_left: i64,
    /// Pages in which writes change nothing, and report no error.
    pub(super) worn: BTreeSet<usize>,
    /// For each word, since its last erase. The chip would allow two.
    writes: Vec<u8>,
    rng: Rng,
}

impl<const PAGE: usize> Chip<PAGE> {
    pub(crate) fn with(bytes: Vec<u8>) -> Self {
        Self {
            erases: vec![0; bytes.len() / PAGE],
            writes: vec![0; bytes.len() / 4],
            bytes,
            words_written: 0,
            operations_left: i64::MAX,
            worn: BTreeSet::new(),
            rng: Rng::with_seed(1),
        }
    }

    pub(super) fn has_power(&self) -> bool {
        self.operations_left >= 0
    }

    pub(super) fn all_erases(&self) -> u32 {
        self.erases.iter().sum()
    }

    fn change(&mut self, at: usize, length: usize, new: impl Fn(usize, u8) -> u8) -> Result<(), NorFlashErrorKind> {
        self.operations_left -= 1;
        // A cut may come just after the start or just before the end, so few bits may have moved, or nearly all.
        let progress = [0.001, 0.1, 0.5, 0.9, 0.999, 1.0][self.rng.usize(..6)];
        for (index, byte) in self.bytes[at..][..length].iter_mut().enumerate() {
            let reached = match self.operations_left {
                0.. => 0xFF,
                -1 => (0..8).fold(0, |bits, _| bits << 1 | u8::from(self.rng.f64() < progress)),
                _ => 0,
            };
            *byte = *byte & !reached | new(index, *byte) & reached;
        }
        if self.has_power() { Ok(()) } else { Err(NorFlashErrorKind::Other) }
    }
}

impl<const PAGE: usize> ErrorType for Chip<PAGE> {
    type Error = NorFlashErrorKind;
}

impl<const PAGE: usize> ReadNorFlash for Chip<PAGE> {
    const READ_SIZE: usize = 1;

    fn read(&mut self, at: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        check_read(self, at, bytes.len())?;
        bytes.copy_from_slice(&self.bytes[at as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.bytes.len()
    }
}

impl<const PAGE: usize> NorFlash for Chip<PAGE> {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        check_erase(self, from, to).unwrap();
        let (from, to) = (from as usize, to as usize);
        self.erases[from / PAGE] += u32::from(self.has_power());
        let erased = self.change(from, to - from, |_, _| 0xFF);
        for word in (from / 4..to / 4).filter(|word| self.bytes[word * 4..][..4] == [0xFF; 4]) {
            self.writes[word] = 0;
        }
        erased
    }

    fn write(&mut self, at: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_write(self, at, bytes.len()).unwrap();
        for (word, at) in bytes.chunks(4).zip((at as usize..).step_by(4)) {
            let before = self.bytes[at..at + 4].to_vec();
            let is_worn = self.worn.contains(&(at / PAGE));
            let written = self.change(at, 4, |index, old| if is_worn { old } else { old & word[index] });
            // A write that is cut before it has moved a bit does not count, since no reader can tell that it began.
            if written.is_ok() || self.bytes[at..at + 4] != before {
                self.words_written += 1;
                self.writes[at / 4] += 1;
                assert!(self.writes[at / 4] == 1, "the word at {at:#x} is written again");
            }
            written?;
        }
        Ok(())
    }
}
