//! The nRF52840's flash. A call changes it at once, and a power cut takes back what had not yet had its time.

use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash, check_erase, check_read, check_write,
};
use fastrand::Rng;

use crate::agenda::{MILLISECOND, Micros};

pub(crate) const RATED_ERASES: u32 = 10_000;
const PAGES: usize = 256;
const PAGE: usize = 4096;
const WORD: usize = 4;
const WRITE_TIME: Micros = 41;
const ERASE_TIME: Micros = 85 * MILLISECOND;

/// `None` while it is blank.
type Page = Option<Box<[u8; PAGE]>>;

/// An operation, with what it replaced.
enum Change {
    Write { address: usize, old: [u8; WORD] },
    Erase { page: usize, old: Page },
}

impl Change {
    fn time(&self) -> Micros {
        match self {
            Self::Write { .. } => WRITE_TIME,
            Self::Erase { .. } => ERASE_TIME,
        }
    }
}

pub(crate) struct Flash {
    pages: Vec<Page>,
    erases: Vec<u32>,
    /// What has been asked since [`Self::settle`], in order.
    under_way: Vec<Change>,
}

impl Flash {
    pub(crate) fn blank() -> Self {
        Self { pages: vec![None; PAGES], erases: vec![0; PAGES], under_way: Vec::new() }
    }

    /// How often each page has been erased.
    pub(crate) fn erases(&self) -> &[u32] {
        &self.erases
    }

    /// How long the operations under way take in all.
    pub(crate) fn busy_time(&self) -> Micros {
        self.under_way.iter().map(Change::time).sum()
    }

    /// The operations under way have had their time.
    pub(crate) fn settle(&mut self) {
        self.under_way.clear();
    }

    /// Cuts the power this long before the operations under way would have ended. The one that it interrupts has
    /// moved some of its bits, and those after it have not happened.
    pub(crate) fn cut_power(&mut self, mut early: Micros, rng: &mut Rng) {
        while let Some(change) = self.under_way.pop().filter(|_| early > 0) {
            let progress = change.time().saturating_sub(early) as f64 / change.time() as f64;
            early = early.saturating_sub(change.time());
            let mut moved = || (0..8).fold(0u8, |bits, _| bits << 1 | u8::from(rng.f64() < progress));
            match change {
                Change::Write { address, old } => {
                    for (byte, old) in self.word(address).iter_mut().zip(old) {
                        *byte |= old & !moved();
                    }
                }
                Change::Erase { page, mut old } => {
                    old.iter_mut().flat_map(|bytes| bytes.iter_mut()).for_each(|byte| *byte |= moved());
                    self.pages[page] = old;
                }
            }
        }
        self.settle();
    }

    fn word(&mut self, address: usize) -> &mut [u8] {
        let page = self.pages[address / PAGE].get_or_insert_with(|| Box::new([0xFF; PAGE]));
        &mut page[address % PAGE..][..WORD]
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, mut bytes: &mut [u8]) -> Result<(), Self::Error> {
        check_read(self, offset, bytes.len())?;
        let mut address = offset as usize;
        while !bytes.is_empty() {
            let (part, rest) = bytes.split_at_mut(bytes.len().min(PAGE - address % PAGE));
            match &self.pages[address / PAGE] {
                Some(page) => part.copy_from_slice(&page[address % PAGE..][..part.len()]),
                None => part.fill(0xFF),
            }
            (address, bytes) = (address + part.len(), rest);
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        PAGES * PAGE
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = WORD;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        check_erase(self, from, to)?;
        for page in from as usize / PAGE..to as usize / PAGE {
            self.erases[page] += 1;
            self.under_way.push(Change::Erase { page, old: self.pages[page].take() });
        }
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_write(self, offset, bytes.len())?;
        for (address, new) in (offset as usize..).step_by(WORD).zip(bytes.chunks(WORD)) {
            let word = self.word(address);
            let old = std::array::from_fn(|index| word[index]);
            word.iter_mut().zip(new).for_each(|(byte, new)| *byte &= new);
            self.under_way.push(Change::Write { address, old });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read<const N: usize>(flash: &mut Flash, address: u32) -> [u8; N] {
        let mut bytes = [0; N];
        flash.read(address, &mut bytes).unwrap();
        bytes
    }

    #[test]
    fn a_write_only_clears_bits_and_an_erase_sets_a_page() {
        let mut flash = Flash::blank();
        flash.write(4092, &[0x0F; 8]).unwrap();
        flash.write(4096, &[0x3C; 4]).unwrap();
        assert_eq!(read(&mut flash, 4095), [0x0F, 0x0C, 0x0C, 0x0C, 0x0C, 0xFF]);
        flash.erase(4096, 8192).unwrap();
        assert_eq!(read(&mut flash, 4095), [0x0F, 0xFF]);
        assert_eq!((flash.busy_time(), &flash.erases()[..3]), (3 * 41 + 85_000, &[0, 1, 0][..]));
        assert!(flash.write(2, &[0; 4]).is_err() && flash.write(1 << 20, &[0; 4]).is_err());
        assert!(flash.erase(0, 100).is_err());
    }

    #[test]
    fn a_power_cut_tears_the_operation_under_way_and_undoes_the_rest() {
        let cut = |early| {
            let mut flash = Flash::blank();
            flash.write(4096, &[0; 8]).unwrap();
            flash.settle();
            flash.write(0, &[0; 12]).unwrap();
            flash.erase(4096, 8192).unwrap();
            flash.write(4096, &[0x55; 4]).unwrap();
            flash.cut_power(early, &mut Rng::with_seed(1));
            [0, 4, 8, 4096, 4100].map(|address| u32::from_le_bytes(read(&mut flash, address)).count_ones())
        };
        let is_torn = |ones| (1..32).contains(&ones);
        assert_eq!(cut(0), [0, 0, 0, 16, 32]);
        assert_eq!(cut(41), [0, 0, 0, 32, 32]);
        assert!(matches!(cut(41 + 40_000), [0, 0, 0, one, other] if is_torn(one) && is_torn(other)));
        assert!(matches!(cut(41 + 85_000 + 41 + 20), [0, second, 32, 0, 0] if is_torn(second)));
        assert_eq!(cut(Micros::MAX), [32, 32, 32, 0, 0]);
    }
}
