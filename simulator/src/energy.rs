//! What a radio's time costs.

use serde::Serialize;

use crate::agenda::seconds;
use crate::medium::Usage;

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

    pub(crate) fn energy(&self, usage: &Usage) -> Energy {
        let joules = |time, mw| seconds(time) * mw / 1000.0;
        Energy {
            tx: joules(usage.sending, self.tx_mw),
            rx: joules(usage.receiving, self.rx_mw),
            idle: joules(usage.idle, self.idle_mw),
        }
    }

    pub(crate) fn peak_watts(&self) -> f64 {
        self.tx_mw.max(self.rx_mw).max(self.idle_mw) / 1000.0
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
