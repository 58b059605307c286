//! What Catchment's fuzz targets need of the drivers.
//!
//! This module is outside the compatibility promise: any release may change or remove any of it.

use std::time::Instant;

use catchment_protocol::Destination;

use crate::{
    FrameFault, RadioEvent, RadioSettings, Received,
    driver::{Driver, Outgoing, Output},
    spinel::SpinelDriver,
    xbee::XbeeDriver,
};

/// Reads a MAC frame without its FCS, as a radio with these settings would.
pub fn receive_frame(bytes: &[u8], settings: &RadioSettings) -> Result<Received, FrameFault> {
    Received::from_mac(bytes, None, settings)
}

/// A driver without a port. The caller carries its bytes and keeps its time.
pub struct BareDriver {
    driver: Box<dyn Driver>,
    out: Output,
}

impl BareDriver {
    pub fn spinel(settings: Option<RadioSettings>) -> Self {
        Self { driver: Box::new(SpinelDriver::new(settings)), out: Output::default() }
    }

    pub fn xbee(settings: Option<RadioSettings>, may_change_speed: bool) -> Self {
        Self { driver: Box::new(XbeeDriver::new(settings, may_change_speed)), out: Output::default() }
    }

    /// Begins a new connection.
    pub fn start(&mut self, now: Instant) {
        self.out = Output::default();
        self.driver.start(now, &mut self.out);
    }

    pub fn transmit(&mut self, now: Instant, destination: Destination, mac_ack: bool, payload: &[u8]) {
        self.driver.transmit(now, &Outgoing { destination, mac_ack, payload: payload.into() }, &mut self.out);
    }

    /// Hands over bytes from the dongle, then lets time pass. An error tells why the connection has ended.
    pub fn receive(&mut self, now: Instant, bytes: &[u8]) -> Result<(), String> {
        let received = self.driver.receive(now, bytes, &mut self.out);
        received.and_then(|()| self.driver.handle_timeout(now, &mut self.out)).map_err(|fault| fault.to_string())
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.driver.next_deadline()
    }

    /// What the driver has written to the dongle since the last call.
    pub fn take_bytes(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.out.bytes)
    }

    /// The events since the last call.
    pub fn take_events(&mut self) -> Vec<RadioEvent> {
        self.out.events.drain(..).collect()
    }
}
