//! Keeps the frame counter for the next boot in flash, safely across a power cut.
//!
//! Entries fill two pages in turn. A page is erased only when the newest entry is in the other one, so a cut at any
//! moment leaves that entry or the next.

use embedded_storage::nor_flash::NorFlash;

/// A serial number and a counter, then both inverted. An interrupted write or erase moves bits one way only, so it can
/// never leave halves that match by mistake.
type Entry = [u8; ENTRY];
const ENTRY: usize = 16;
const BLANK: Entry = [0xFF; ENTRY];

pub(crate) struct Counters<F> {
    flash: F,
    address: u32,
    /// The newest entry's place and serial number.
    newest: Option<(u32, u32)>,
}

impl<F: NorFlash> Counters<F> {
    const PER_PAGE: u32 = (F::ERASE_SIZE / ENTRY) as u32;
    const PLACES: u32 = 2 * Self::PER_PAGE;

    /// Reads the two pages at `address`, and gives a counter that no earlier boot has reached.
    pub(crate) fn resume(flash: F, address: u32) -> (Self, u32) {
        let mut counters = Self { flash, address, newest: None };
        let mut first = 0;
        for place in 0..Self::PLACES {
            if let Some((serial, counter)) = counters.read(place).and_then(decode)
                && counters.newest.is_none_or(|(_, newest)| serial > newest)
            {
                (counters.newest, first) = (Some((place, serial)), counter);
            }
        }
        (counters, first)
    }

    /// Stores the counter for the next boot. `None` if the flash would not take it.
    pub(crate) fn save(&mut self, counter: u32) -> Option<()> {
        let (after, serial) = self.newest.map_or((0, 0), |(place, serial)| (place + 1, serial.wrapping_add(1)));
        let entry = encode(serial, counter);
        // Skip entries that a power cut or wear has spoilt, but never wrap into the page of the newest entry.
        for place in (after..after + Self::PER_PAGE).map(|place| place % Self::PLACES) {
            let at = self.address_of(place);
            if place % Self::PER_PAGE == 0 {
                self.flash.erase(at, at + F::ERASE_SIZE as u32).ok()?;
            }
            if self.read(place)? == BLANK {
                self.flash.write(at, &entry).ok()?;
                if self.read(place)? == entry {
                    self.newest = Some((place, serial));
                    return Some(());
                }
            }
        }
        None
    }

    fn read(&mut self, place: u32) -> Option<Entry> {
        let mut entry = BLANK;
        self.flash.read(self.address_of(place), &mut entry).ok().map(|()| entry)
    }

    fn address_of(&self, place: u32) -> u32 {
        self.address + place * ENTRY as u32
    }
}

fn encode(serial: u32, counter: u32) -> Entry {
    let half = u64::from(counter) << 32 | u64::from(serial);
    (u128::from(!half) << 64 | u128::from(half)).to_le_bytes()
}

fn decode(entry: Entry) -> Option<(u32, u32)> {
    let bits = u128::from_le_bytes(entry);
    let (serial, counter) = (bits as u32, (bits >> 32) as u32);
    (encode(serial, counter) == entry).then_some((serial, counter))
}

#[cfg(test)]
mod tests {
    use embedded_storage::nor_flash::{ErrorType, NorFlashErrorKind, ReadNorFlash};
    use fastrand::Rng;

    use super::*;

    /// NOR flash whose power fails during one of its operations, and leaves that one half done.
    struct Flash<const PAGE: usize> {
        bytes: std::vec::Vec<u8>,
        erases: [u32; 2],
        operations_left: i64,
        rng: Rng,
    }

    impl<const PAGE: usize> Flash<PAGE> {
        fn filled_with(byte: u8) -> Self {
            Self { bytes: std::vec![byte; 2 * PAGE], erases: [0; 2], operations_left: i64::MAX, rng: Rng::with_seed(1) }
        }

        fn change(&mut self, at: u32, length: usize, new: impl Fn(usize, u8) -> u8) -> Result<(), NorFlashErrorKind> {
            self.operations_left -= 1;
            for (index, byte) in self.bytes[at as usize..][..length].iter_mut().enumerate() {
                let reached = match self.operations_left {
                    0.. => 0xFF,
                    -1 => self.rng.u8(..),
                    _ => 0,
                };
                *byte = *byte & !reached | new(index, *byte) & reached;
            }
            if self.operations_left < 0 { Err(NorFlashErrorKind::Other) } else { Ok(()) }
        }
    }

    impl<const PAGE: usize> ErrorType for Flash<PAGE> {
        type Error = NorFlashErrorKind;
    }

    impl<const PAGE: usize> ReadNorFlash for Flash<PAGE> {
        const READ_SIZE: usize = 1;

        fn read(&mut self, at: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
            bytes.copy_from_slice(&self.bytes[at as usize..][..bytes.len()]);
            Ok(())
        }

        fn capacity(&self) -> usize {
            self.bytes.len()
        }
    }

    impl<const PAGE: usize> NorFlash for Flash<PAGE> {
        const WRITE_SIZE: usize = 4;
        const ERASE_SIZE: usize = PAGE;

        fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
            self.erases[from as usize / PAGE] += 1;
            self.change(from, (to - from) as usize, |_, _| 0xFF)
        }

        fn write(&mut self, at: u32, bytes: &[u8]) -> Result<(), Self::Error> {
            self.change(at, bytes.len(), |index, old| old & bytes[index])
        }
    }

    #[test]
    fn a_boot_finds_the_last_counter_saved_or_the_one_that_the_power_cut_interrupted() {
        for junk in [0xFF, 0x00, 0x5A] {
            let (mut flash, mut rng) = (Flash::<64>::filled_with(junk), Rng::with_seed(2));
            let (mut saved, mut interrupted) = (0, 0);
            for _ in 0..5_000 {
                flash.operations_left = rng.i64(0..6);
                let (mut counters, found) = Counters::resume(&mut flash, 0);
                assert!([saved, interrupted].contains(&found), "{found} is neither {saved} nor {interrupted}");
                (saved, interrupted) = (found, rng.u32(..));
                while counters.save(interrupted).is_some() {
                    (saved, interrupted) = (interrupted, rng.u32(..));
                }
                assert!(counters.flash.operations_left < 0, "only the power cut stops the saves");
            }
        }
    }

    #[test]
    fn a_page_is_erased_once_in_512_saves() {
        let mut flash = Flash::<4096>::filled_with(0xFF);
        for _ in 0..512 {
            let (mut counters, first) = Counters::resume(&mut flash, 0);
            (first + 1..=first + 2).for_each(|counter| counters.save(counter).unwrap());
        }
        assert_eq!(flash.erases, [2, 2]);
    }
}
