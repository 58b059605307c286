//! What a kind of dongle must provide. A driver does no I/O and reads no clock.

use std::{collections::VecDeque, time::Instant};

use catchment_protocol::Destination;

use crate::{RadioEvent, fault::Fault};

/// A packet to put on the air.
#[derive(Clone, Debug)]
pub(crate) struct Outgoing {
    pub(crate) destination: Destination,
    pub(crate) mac_ack: bool,
    pub(crate) payload: Vec<u8>,
}

/// What a driver wants done.
#[derive(Debug, Default)]
pub(crate) struct Output {
    /// To be written to the dongle.
    pub(crate) bytes: Vec<u8>,
    /// To be told to the radio's owner.
    pub(crate) events: VecDeque<RadioEvent>,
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
