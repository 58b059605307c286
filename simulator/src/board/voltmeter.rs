//! The voltage that a board's converter reads from its cells, which is all that its gauge has to go by.

use catchment_protocol::device::gauge;
use fastrand::Rng;

use crate::random::within;

/// The converter's error of gain, which is fixed for each chip.
const GAIN_ERROR: f64 = 0.03;
const NOISE_MILLIVOLTS: f64 = 3.0;
/// Cold cells read low. This is an estimate for a pair at a light load.
const MILLIVOLTS_PER_DEGREE: f64 = 1.0;
/// The temperature that the gauge's curve is for.
const ROOM_CELSIUS: f64 = 20.0;

pub(crate) struct Voltmeter {
    gain: f64,
    rng: Rng,
}

impl Voltmeter {
    pub(crate) fn new(mut rng: Rng) -> Self {
        Self { gain: 1.0 + within(&mut rng, GAIN_ERROR), rng }
    }

    /// Millivolts, for cells with this share of their charge left.
    pub(crate) fn read(&mut self, charge_left: f64, celsius: f64) -> u16 {
        let cells = f64::from(gauge::millivolts(charge_left)) + MILLIVOLTS_PER_DEGREE * (celsius - ROOM_CELSIUS);
        (cells * self.gain + within(&mut self.rng, NOISE_MILLIVOLTS)).round() as u16
    }
}
