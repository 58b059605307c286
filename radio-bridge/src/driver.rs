//! What a kind of dongle must provide. A driver does no I/O and reads no clock.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use catchment_protocol::{Destination, RADIO_TIMEOUT_MS, TransmitOutcome};

use crate::{RadioEvent, RadioSettings, Received, capture::AirFrame, fault::Fault, mac};

/// How long a dongle may take to answer: what OpenThread's own host allows. An XBee at its slowest needs less.
pub(crate) const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a dongle may take to send a packet. It ends a second before the protocol stops waiting, or the protocol
/// would hand over its next packet and take this one's outcome for that one's.
pub(crate) const TRANSMIT_TIMEOUT: Duration = Duration::from_millis(RADIO_TIMEOUT_MS as u64 - 1_000);

/// A packet to put on the air.
#[derive(Clone, Debug)]
pub(crate) struct Outgoing {
    pub(crate) destination: Destination,
    pub(crate) mac_ack: bool,
    pub(crate) payload: Vec<u8>,
}

impl Outgoing {
    /// The short address that it goes to.
    pub(crate) fn address(&self) -> u16 {
        self.destination.address()
    }

    /// The packet as a MAC frame, unless it is too long for one.
    pub(crate) fn frame(&self, sequence: u8, settings: &RadioSettings) -> Option<AirFrame> {
        let frame = settings.endpoint().frame(sequence, self.destination, self.mac_ack, &self.payload);
        let bytes = frame.emit(&mut [0; mac::MAX_FRAME]).ok()?.into();
        Some(AirFrame { bytes, channel: settings.channel, ..AirFrame::default() })
    }
}

/// What a driver wants done.
#[derive(Debug, Default)]
pub(crate) struct Output {
    /// To be written to the dongle.
    pub(crate) bytes: Vec<u8>,
    /// To be told to the radio's owner.
    pub(crate) events: VecDeque<RadioEvent>,
    /// To be captured.
    pub(crate) on_air: Vec<AirFrame>,
    /// The speed to which the port must change.
    pub(crate) baud: Option<u32>,
}

impl Output {
    /// Tells of a frame that the dongle has received. It is captured even if it is not for this station.
    pub(crate) fn heard(&mut self, frame: AirFrame, settings: &RadioSettings) {
        let received = Received::from_mac(&frame.bytes, frame.rssi_dbm, settings);
        self.events.push_back(received.map_or_else(RadioEvent::Rejected, RadioEvent::Received));
        self.on_air.push(frame);
    }

    /// Tells how a transmit ended. Its frame is captured only if it went out.
    pub(crate) fn sent(&mut self, frame: AirFrame, outcome: TransmitOutcome) {
        self.events.push_back(RadioEvent::Sent(outcome));
        if matches!(outcome, TransmitOutcome::Sent | TransmitOutcome::NoAck) {
            self.on_air.push(frame);
        }
    }
}

/// The host's side of one kind of dongle. An error ends the connection; `start` then begins the next.
pub(crate) trait Driver {
    /// Begins to set up a dongle whose port has just been opened.
    fn start(&mut self, now: Instant, out: &mut Output);

    /// Takes bytes from the dongle, cut anywhere.
    fn receive(&mut self, now: Instant, bytes: &[u8], out: &mut Output) -> Result<(), Fault>;

    /// Sends a packet. One [`RadioEvent::Sent`] follows unless the connection ends, and must come before the next call.
    fn transmit(&mut self, now: Instant, packet: &Outgoing, out: &mut Output);

    /// When `handle_timeout` is due.
    fn next_deadline(&self) -> Option<Instant>;

    /// Lets time pass.
    fn handle_timeout(&mut self, now: Instant, out: &mut Output) -> Result<(), Fault>;
}
