//! From a link's delivery probability to the power at which each frame arrives.
//!
//! Fading is Rayleigh: a frame's power is the link's mean times an exponential random number. The mean is the one at
//! which a frame exceeds the receiver's sensitivity with the link's delivery probability, `-1 / ln(pdr)` times the
//! sensitivity. So one measured number decides decoding, carrier sense, interference and RSSI, with nothing to tune.
//!
//! With bursts, a link stays below the sensitivity, or above it, for a random time (Gilbert's model). Over a long time
//! its frames have the same powers as without.

use fastrand::Rng;

use crate::agenda::Micros;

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
    pdr: f64,
    /// With bursts: when its last frame began, and whether that was lost.
    last: Option<(Micros, bool)>,
}

impl RadioLink {
    pub(super) fn new(to: usize, pdr: f64) -> Self {
        let mean = if pdr < 1.0 { SENSITIVITY as f64 / -pdr.ln() } else { f64::INFINITY };
        Self { to, mean, pdr, last: None }
    }

    /// The power of one frame.
    pub(super) fn draw(&mut self, now: Micros, burst: Option<Micros>, rng: &mut Rng) -> Power {
        if self.mean.is_infinite() {
            return STRONGEST;
        }
        // The lowest values, up to the delivery probability, give the powers that can be read.
        let quantile = match burst.map(|burst| self.is_in_burst(now, burst, rng)) {
            None => rng.f64(),
            Some(false) => rng.f64() * self.pdr,
            Some(true) => 1.0 - rng.f64() * (1.0 - self.pdr),
        };
        ((self.mean * -quantile.ln()) as Power).min(STRONGEST)
    }

    /// Draws the link's state, given what it was at its last frame.
    fn is_in_burst(&mut self, now: Micros, burst: Micros, rng: &mut Rng) -> bool {
        let loss = 1.0 - self.pdr;
        let chance = self.last.map_or(loss, |(then, was_lost)| {
            // Bursts end at the rate 1 / burst, and begin at the rate that keeps the loss. The two add up to this.
            let rate = 1.0 / (burst as f64 * self.pdr);
            loss + (f64::from(u8::from(was_lost)) - loss) * (-rate * (now - then) as f64).exp()
        });
        self.last.insert((now, rng.f64() < chance)).1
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
