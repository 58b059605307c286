//! An nRF52840 apart from its radio: the crystal, the flash, the voltmeter and the processor, and what they draw.
//!
//! `docs/research/radio-model.md` gives the source of each figure.

mod charge;
mod crystal;
mod flash;
mod voltmeter;

pub(crate) use self::charge::{Charge, PEAK_AMPERES, RADIO_MILLIWATTS, Work, battery_years, coulombs};
pub(crate) use self::crystal::Crystal;
pub(crate) use self::flash::{Flash, RATED_ERASES};
pub(crate) use self::voltmeter::Voltmeter;
