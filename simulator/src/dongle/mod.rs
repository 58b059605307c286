//! Emulated dongles: a serial protocol on one side, a radio of the medium on the other. No I/O and no clock.

mod rcp;
mod rcp_properties;
#[cfg(test)]
mod tests;

pub(crate) use rcp::Rcp;

use crate::medium::{Access, Tuning};

/// What a dongle asks of its radio.
#[derive(Clone, Debug)]
pub(crate) enum RadioCommand {
    Tune(Tuning),
    /// A MAC frame without its FCS.
    Transmit(Vec<u8>, Access),
    /// Forget the transmit under way, and tell no outcome.
    Cancel,
}
