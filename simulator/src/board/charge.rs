//! The charge that a board draws at 3 V, with its DC/DC converter on.

use std::ops::Sub;

use crate::agenda::{Micros, SECONDS_PER_YEAR, seconds};
use crate::medium::Usage;

/// With RAM and the 32 kHz clock. It is charged at all times.
const ASLEEP_AMPERES: f64 = 3.2e-6;
/// Ramping, listening, receiving, or sending at 0 dBm.
const RADIO_AMPERES: f64 = 6.5e-3;
const PROCESSOR_AMPERES: f64 = 3.3e-3;
const FLASH_AMPERES: f64 = 3.5e-3;
/// Of two AA cells.
const SELF_DISCHARGE_AMPERES: f64 = 7e-6;
/// Each time that the radio comes on, for its crystal.
const RADIO_START_COULOMBS: f64 = 1e-6;
const SAMPLE_COULOMBS: f64 = 3e-6;
const WAKE_UP_COULOMBS: f64 = 0.1e-6;

/// More than a board can draw for long.
pub(crate) const PEAK_AMPERES: f64 = RADIO_AMPERES + PROCESSOR_AMPERES + FLASH_AMPERES;
pub(crate) const RADIO_MILLIWATTS: f64 = 3.0 * RADIO_AMPERES * 1e3;

/// What a processor has done since the start. Subtract two to get a window's.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub(crate) computing: Micros,
    /// Halted, while the flash is written or erased.
    pub(crate) flashing: Micros,
    pub(crate) samples: u64,
    pub(crate) wake_ups: u64,
}

impl Sub for Work {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            computing: self.computing - earlier.computing,
            flashing: self.flashing - earlier.flashing,
            samples: self.samples - earlier.samples,
            wake_ups: self.wake_ups - earlier.wake_ups,
        }
    }
}

/// Coulombs, by what drew them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Charge {
    pub(crate) sleep: f64,
    pub(crate) listen: f64,
    pub(crate) send: f64,
    pub(crate) radio_starts: f64,
    pub(crate) wake_ups: f64,
    pub(crate) samples: f64,
    pub(crate) processor: f64,
    pub(crate) flash: f64,
}

impl Charge {
    /// The charge of a board that had power for this long.
    pub(crate) fn new(powered: Micros, radio: &Usage, work: &Work) -> Self {
        Self {
            sleep: seconds(powered) * ASLEEP_AMPERES,
            listen: seconds(radio.idle + radio.receiving) * RADIO_AMPERES,
            send: seconds(radio.sending) * RADIO_AMPERES,
            radio_starts: radio.starts as f64 * RADIO_START_COULOMBS,
            wake_ups: work.wake_ups as f64 * WAKE_UP_COULOMBS,
            samples: work.samples as f64 * SAMPLE_COULOMBS,
            processor: seconds(work.computing) * PROCESSOR_AMPERES,
            flash: seconds(work.flashing) * FLASH_AMPERES,
        }
    }

    pub(crate) fn total(&self) -> f64 {
        let radio = self.listen + self.send + self.radio_starts;
        self.sleep + radio + self.wake_ups + self.samples + self.processor + self.flash
    }

    /// What a battery loses to this charge, and to its own discharge over the same time.
    pub(crate) fn with_self_discharge(&self, time: Micros) -> f64 {
        self.total() + seconds(time) * SELF_DISCHARGE_AMPERES
    }
}

pub(crate) fn coulombs(milliampere_hours: u16) -> f64 {
    f64::from(milliampere_hours) * 3.6
}

/// How long a new battery lasts at a steady current.
pub(crate) fn battery_years(battery_mah: u16, amperes: f64) -> f64 {
    coulombs(battery_mah) / (amperes + SELF_DISCHARGE_AMPERES) / SECONDS_PER_YEAR
}
