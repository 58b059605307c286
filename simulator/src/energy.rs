//! What a radio's time and its frames cost.

use serde::Serialize;

use crate::agenda::seconds;
use crate::board::RADIO_MILLIWATTS;
use crate::medium::{SHORTEST_FRAME, Usage};

/// The radio's draw in each state, in milliwatts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PowerDraw {
    pub(crate) tx_mw: f64,
    pub(crate) rx_mw: f64,
    pub(crate) idle_mw: f64,
}

impl PowerDraw {
    /// Nordic's headline figures at 3 V: 4.8 mA to send at 0 dBm, 4.6 mA with the receiver on, frame or no frame.
    pub(crate) const NRF52840: Self = Self { tx_mw: 14.4, rx_mw: 13.8, idle_mw: 13.8 };

    /// The whole chip with its radio on, as in a scenario with `[power]`.
    pub(crate) const BOARD: Self = Self { tx_mw: RADIO_MILLIWATTS, rx_mw: RADIO_MILLIWATTS, idle_mw: RADIO_MILLIWATTS };

    pub(crate) const NONE: Self = Self { tx_mw: 0.0, rx_mw: 0.0, idle_mw: 0.0 };

    /// The energy of a radio's time in each state, plus what its frames cost by the bit.
    pub(crate) fn energy(&self, usage: &Usage) -> Energy {
        let joules = |time, mw| seconds(time) * mw / 1000.0;
        Energy {
            tx: joules(usage.sending, self.tx_mw) + usage.sent_j,
            rx: joules(usage.receiving, self.rx_mw) + usage.read_j,
            idle: joules(usage.idle, self.idle_mw),
        }
    }

    pub(crate) fn peak_watts(&self) -> f64 {
        self.tx_mw.max(self.rx_mw).max(self.idle_mw) / 1000.0
    }
}

/// The first-order radio model of many papers, in joules a bit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BitCost {
    pub(crate) tx_j: f64,
    pub(crate) rx_j: f64,
    /// Multiplied by the distance in metres to the power of `path_loss`.
    pub(crate) amplifier_j: f64,
    pub(crate) path_loss: f64,
    /// Every frame is charged as this long, whatever it holds.
    pub(crate) frame_bits: Option<u32>,
}

impl BitCost {
    pub(crate) fn of_sending(&self, bits: u32, metres: f64) -> f64 {
        f64::from(self.frame_bits.unwrap_or(bits)) * (self.tx_j + self.amplifier_j * metres.powf(self.path_loss))
    }

    pub(crate) fn of_reading(&self, bits: u32) -> f64 {
        f64::from(self.frame_bits.unwrap_or(bits)) * self.rx_j
    }

    /// The power of a radio that sends and reads the shortest frames without a break.
    pub(crate) fn peak_watts(&self, reach_metres: f64) -> f64 {
        let bits = SHORTEST_FRAME.bits();
        (self.of_sending(bits, reach_metres) + self.of_reading(bits)) / seconds(SHORTEST_FRAME.airtime())
    }
}

/// A radio's energy, in joules.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Energy {
    /// Sending frames.
    pub tx: f64,
    /// Receiving frames, whoever they were meant for.
    pub rx: f64,
    /// Listening while no frame is being received.
    pub idle: f64,
}

impl Energy {
    /// All three together.
    pub fn total(&self) -> f64 {
        self.tx + self.rx + self.idle
    }
}
