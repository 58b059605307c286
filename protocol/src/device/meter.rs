//! A device's own account of the charge that it uses, from the time that its radio is on and the work that it does.
//!
//! The costs are an nRF52840's at 3 V with its DC/DC converter on. What a board adds, such as a sensor's own supply, is
//! not in them.

use embedded_storage::nor_flash::{ErrorType, NorFlash, ReadNorFlash};

use super::radio::{START_UP, TICKS_PER_SECOND, Ticks};

/// Charges are in nanocoulombs.
const ASLEEP_PER_SECOND: u64 = 3_200;
const RADIO_PER_SECOND: u64 = 6_500_000;
/// The crystal's start and the radio's ramp.
const RADIO_START: u64 = 1_260;
const PACKET: u64 = 990;
pub(super) const SAMPLE: u64 = 3_000;
const WAKE_UP: u64 = 100;
const FLASH_WORD: u64 = 144;
const FLASH_PAGE: u64 = 297_500;

/// No mean is given for less time than this, which holds at least one wave of most interests.
const SHORTEST: Ticks = 20 * 60 * TICKS_PER_SECOND;
/// The account is halved when it spans this time. Longer would be steadier, and follow a new interest later.
const LONGEST: Ticks = 6 * 3_600 * TICKS_PER_SECOND;

#[derive(Debug)]
pub(super) struct Meter {
    since: Ticks,
    charge: u64,
    /// Since when the radio's time is not yet in `charge`, while the radio is on or about to be.
    radio_since: Option<Ticks>,
    /// Whether the crystal has been stopped since the radio was last on.
    is_cold: bool,
    ciphered: u32,
    /// Whether the action under way began during the search after boot.
    is_starting: bool,
}

/// What an action means for the radio.
#[derive(Debug, Clone, Copy)]
pub(super) enum RadioUse {
    Unchanged,
    Off,
    From(Ticks),
}

impl Meter {
    pub(super) fn new(now: Ticks) -> Self {
        Self { since: now, charge: 0, radio_since: None, is_cold: true, ciphered: 0, is_starting: false }
    }

    /// Starts the account anew after each action of the search after boot, since even one of its listens would outweigh
    /// an hour of usual work. Call it after [`account`](Self::account).
    pub(super) fn leave_out_start(&mut self, now: Ticks, is_starting: bool) {
        if core::mem::replace(&mut self.is_starting, is_starting) {
            (self.since, self.charge) = (now, 0);
        }
    }

    /// Counts all up to `now`, when the next action begins. `ciphered` is the count of packets sealed or opened.
    pub(super) fn account(&mut self, now: Ticks, next: RadioUse, ciphered: u32) {
        self.add(PACKET * u64::from(ciphered.wrapping_sub(self.ciphered)));
        self.ciphered = ciphered;
        if let Some(since) = self.radio_since.take() {
            self.add(
                WAKE_UP + (now - since).max(0).unsigned_abs() * RADIO_PER_SECOND / TICKS_PER_SECOND.unsigned_abs(),
            );
        }
        match next {
            RadioUse::Unchanged => {}
            RadioUse::Off => {
                self.add(WAKE_UP);
                self.is_cold = true;
            }
            RadioUse::From(start) if core::mem::take(&mut self.is_cold) || start >= now + START_UP => {
                self.add(RADIO_START);
                self.radio_since = Some(start.max(now + START_UP));
            }
            RadioUse::From(_) => self.radio_since = Some(now),
        }
    }

    pub(super) fn charge(&self) -> u64 {
        self.charge
    }

    pub(super) fn add(&mut self, charge: u64) {
        self.charge += charge;
    }

    /// The mean current of the last hours, in tenths of a microampere.
    pub(super) fn mean(&mut self, now: Ticks) -> Option<u32> {
        if now - self.since >= LONGEST {
            (self.since, self.charge) = (now - (now - self.since) / 2, self.charge / 2);
        }
        let seconds = Some(now - self.since).filter(|time| *time >= SHORTEST)? / TICKS_PER_SECOND;
        ((self.charge / seconds.unsigned_abs() + ASLEEP_PER_SECOND) / 100).try_into().ok()
    }
}

/// Flash whose writes and erases go on the meter.
pub(super) struct Metered<'a, F>(pub(super) &'a mut F, pub(super) &'a mut Meter);

impl<F: ErrorType> ErrorType for Metered<'_, F> {
    type Error = F::Error;
}

impl<F: ReadNorFlash> ReadNorFlash for Metered<'_, F> {
    const READ_SIZE: usize = F::READ_SIZE;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), F::Error> {
        self.0.read(offset, bytes)
    }

    fn capacity(&self) -> usize {
        self.0.capacity()
    }
}

impl<F: NorFlash> NorFlash for Metered<'_, F> {
    const WRITE_SIZE: usize = F::WRITE_SIZE;
    const ERASE_SIZE: usize = F::ERASE_SIZE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), F::Error> {
        self.1.add(FLASH_PAGE);
        self.0.erase(from, to)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), F::Error> {
        self.1.add(FLASH_WORD * bytes.len().div_ceil(4) as u64);
        self.0.write(offset, bytes)
    }
}
