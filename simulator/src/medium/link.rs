//! From a link's delivery probability to the power at which each frame arrives.
//!
//! Fading is Rayleigh: a frame's power is the link's mean times an exponential random number. The mean is the one at
//! which a frame exceeds the receiver's sensitivity with the link's delivery probability, `-1 / ln(pdr)` times the
//! sensitivity. So one measured number decides decoding, carrier sense, interference and RSSI, with nothing to tune.

use fastrand::Rng;

/// Received power, in 256ths of the sensitivity. It is an integer, so that adding and removing frames is exact.
pub(super) type Power = u64;

/// The least power that can be decoded. By default it also makes the channel busy.
pub(super) const SENSITIVITY: Power = 256;
/// The nRF52840's sensitivity for IEEE 802.15.4.
const SENSITIVITY_DBM: f64 = -100.0;
/// 40 dB above the sensitivity. A link that loses nothing always arrives at this power.
const STRONGEST: Power = 10_000 * SENSITIVITY;
/// A frame survives while it is 3 dB above all others together, about the co-channel rejection of real radios.
const CAPTURE_RATIO: Power = 2;

pub(super) struct RadioLink {
    pub(super) to: usize,
    /// The mean received power. Infinite on a perfect link.
    mean: f64,
}

impl RadioLink {
    pub(super) fn new(to: usize, pdr: f64) -> Self {
        Self { to, mean: if pdr < 1.0 { SENSITIVITY as f64 / -pdr.ln() } else { f64::INFINITY } }
    }

    /// The power of one frame.
    pub(super) fn draw(&self, rng: &mut Rng) -> Power {
        if self.mean.is_infinite() {
            return STRONGEST;
        }
        ((self.mean * -rng.f64().ln()) as Power).min(STRONGEST)
    }
}

/// Whether a frame at `power` can be read when everything on the air, itself included, adds up to `total`.
pub(super) fn readable(power: Power, total: Power) -> bool {
    power >= SENSITIVITY && power >= CAPTURE_RATIO * (total - power)
}

pub(super) fn power_of(dbm: i8) -> Power {
    (SENSITIVITY as f64 * 10f64.powf((f64::from(dbm) - SENSITIVITY_DBM) / 10.0)) as Power
}

pub(super) fn rssi_dbm(power: Power) -> i8 {
    (SENSITIVITY_DBM + 10.0 * (power as f64 / SENSITIVITY as f64).log10()).round() as i8
}
