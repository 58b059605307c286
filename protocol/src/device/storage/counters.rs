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

pub(super) struct Counters {
    address: u32,
    /// The newest entry's place and serial number.
    newest: Option<(u32, u32)>,
}

impl Counters {
    /// Reads the two pages at `address`, and gives a counter that no earlier boot has reached.
    pub(super) fn resume<F: NorFlash>(flash: &mut F, address: u32) -> (Self, u32) {
        let mut counters = Self { address, newest: None };
        let mut first = 0;
        for place in 0..2 * (F::ERASE_SIZE / ENTRY) as u32 {
            if let Some((serial, counter)) = counters.read(flash, place).and_then(decode)
                && counters.newest.is_none_or(|(_, newest)| serial > newest)
            {
                (counters.newest, first) = (Some((place, serial)), counter);
            }
        }
        (counters, first)
    }

    /// Stores the counter for the next boot. `None` if the flash would not take it.
    pub(super) fn save<F: NorFlash>(&mut self, flash: &mut F, counter: u32) -> Option<()> {
        let per_page = (F::ERASE_SIZE / ENTRY) as u32;
        let (after, serial) = self.newest.map_or((0, 0), |(place, serial)| (place + 1, serial.wrapping_add(1)));
        let entry = encode(serial, counter);
        // Skip entries that a power cut or wear has spoilt, but never wrap into the page of the newest entry.
        for place in (after..after + per_page).map(|place| place % (2 * per_page)) {
            let at = self.address_of(place);
            if place % per_page == 0 {
                flash.erase(at, at + F::ERASE_SIZE as u32).ok()?;
            }
            if self.read(flash, place)? == BLANK {
                flash.write(at, &entry).ok()?;
                if self.read(flash, place)? == entry {
                    self.newest = Some((place, serial));
                    return Some(());
                }
            }
        }
        None
    }

    fn read(&self, flash: &mut impl NorFlash, place: u32) -> Option<Entry> {
        let mut entry = BLANK;
        flash.read(self.address_of(place), &mut entry).ok().map(|()| entry)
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
