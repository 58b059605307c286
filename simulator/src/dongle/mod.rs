//! Emulated dongles: a serial protocol on one side, a radio of the medium on the other. No I/O and no clock.

mod rcp;
mod rcp_properties;
#[cfg(test)]
mod tests;
mod xbee;

use std::time::Duration;

use catchment_protocol::TransmitOutcome;
use catchment_radio_bridge::{DongleKind, xbee::framing::Mode};

use self::{rcp::Rcp, xbee::Xbee};
use crate::medium::{Access, Tuning};

/// A dongle that can be emulated.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum DongleModel {
    /// OpenThread's RCP firmware.
    #[default]
    Spinel,
    /// An XBee with 802.15.4 firmware as it leaves the factory, in transparent mode.
    Xbee,
    /// The same, with API mode 1 saved.
    XbeeApi1,
    /// The same, with API mode 2 saved.
    XbeeApi2,
}

impl DongleModel {
    /// The scheme of its URL.
    pub fn kind(self) -> DongleKind {
        if self == Self::Spinel { DongleKind::Spinel } else { DongleKind::Xbee }
    }

    /// One that has just been powered on.
    pub(crate) fn power_on(self, eui64: u64) -> Box<dyn Firmware> {
        match self {
            Self::Spinel => Box::new(Rcp::new(eui64)),
            Self::Xbee => Box::new(Xbee::new(eui64, None)),
            Self::XbeeApi1 => Box::new(Xbee::new(eui64, Some(Mode::Plain))),
            Self::XbeeApi2 => Box::new(Xbee::new(eui64, Some(Mode::Escaped))),
        }
    }
}

/// What runs on a dongle.
pub(crate) trait Firmware {
    /// Bytes for the host. Take away those that it has been given.
    fn output(&mut self) -> &mut Vec<u8>;

    fn poll_command(&mut self) -> Option<RadioCommand>;

    /// Takes bytes from the host.
    fn receive(&mut self, now: Duration, bytes: &[u8]);

    /// Takes a frame, without its FCS, that has passed the radio's filter.
    fn frame_heard(&mut self, now: Duration, frame: &[u8], rssi_dbm: i8);

    fn transmit_done(&mut self, now: Duration, outcome: TransmitOutcome);

    fn next_deadline(&self) -> Option<Duration>;

    fn handle_timeout(&mut self, now: Duration);
}

/// What a dongle asks of its radio.
#[derive(Clone, Debug)]
pub(crate) enum RadioCommand {
    Tune(Tuning),
    /// A MAC frame without its FCS.
    Transmit(Vec<u8>, Access),
    /// Forget the transmit under way, and tell no outcome.
    Cancel,
}
