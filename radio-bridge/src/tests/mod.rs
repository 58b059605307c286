//! Tests that span the crate's parts, and what they share.

mod driver;
mod properties;
mod pseudo_terminal;
mod spinel_specification;
mod transcript;
mod xbee_driver;
mod xbee_specification;
mod xbee_vectors;

use std::time::{Duration, Instant};

use catchment_protocol::{Destination, NodeId};

use crate::{
    RadioEvent, RadioSettings,
    driver::{Driver, Outgoing, Output},
    fault::Fault,
    spinel::{Message, RawReceived, SpinelDriver, command, hdlc, property, status},
};

const PAN: u16 = 0xFACE;

/// Hex digits, with spaces between the fields.
fn unhex(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

/// The JSON lines of a file of recorded bytes, where the folder of those lies beside the project.
fn shared_lines(name: &str) -> Option<Vec<serde_json::Value>> {
    let text = std::fs::read_to_string(catchment_test_needs::shared(&format!("dongles/{name}"))?).unwrap();
    Some(text.lines().map(|text| serde_json::from_str(text).unwrap()).collect())
}

fn node(id: u16) -> NodeId {
    NodeId::new(id).unwrap()
}

fn settings(address: u16) -> RadioSettings {
    RadioSettings { channel: 15, pan_id: PAN, address: node(address) }
}

fn packet() -> Outgoing {
    Outgoing { destination: Destination::Node(node(2)), mac_ack: true, payload: b"ping".into() }
}

/// The bodies of the whole frames in `bytes`.
fn bodies(bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut decoder = hdlc::Decoder::default();
    bytes.iter().filter_map(|byte| decoder.push(*byte)?.ok()).collect()
}

fn value_is(tid: u8, property: u32, value: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    Message::new(tid, command::VALUE_IS, property, value).emit(&mut bytes);
    bytes
}

fn status_is(tid: u8, status: u32) -> Vec<u8> {
    value_is(tid, property::LAST_STATUS, &[status.try_into().unwrap()])
}

fn started() -> Vec<u8> {
    status_is(0, status::RESET_POWER_ON)
}

/// What a dongle says when it has heard `frame`.
fn heard(frame: &[u8]) -> Vec<u8> {
    let mut value = Vec::new();
    RawReceived { psdu: &[frame, &[0xAA, 0xBB]].concat(), rssi_dbm: -60, ..RawReceived::default() }.emit(&mut value);
    value_is(0, property::STREAM_RAW, &value)
}

/// The answer of a dongle with which nothing is wrong.
fn healthy(request: &Message<'_>) -> Vec<u8> {
    let Some(property) = request.property else { return started() };
    let value: &[u8] = match (request.command, property) {
        (command::SET, property::STREAM_RAW) => return status_is(request.tid, status::OK),
        (command::SET, _) => request.value,
        (_, property::PROTOCOL_VERSION) => &[4, 3],
        (_, property::NCP_VERSION) => b"TEST/1\0",
        (_, property::CAPS) => &[0x81, 0x04, 65],
        (_, property::RADIO_CAPS) => &[0x0D],
        (_, property::HWADDR) => &[1, 2, 3, 4, 5, 6, 7, 8],
        _ => &[1],
    };
    value_is(request.tid, property, value)
}

/// A driver on a virtual clock.
struct Bench<D = SpinelDriver> {
    driver: D,
    out: Output,
    now: Instant,
}

impl Bench {
    fn start(address: u16) -> Self {
        Self::of(SpinelDriver::new(Some(settings(address))))
    }

    fn up(address: u16) -> Self {
        let mut bench = Self::start(address);
        bench.converse(healthy).unwrap();
        assert_eq!(bench.events(), [RadioEvent::Up { firmware: "TEST/1".into() }]);
        bench
    }

    /// Answers requests until the driver has no more.
    fn converse(&mut self, mut dongle: impl FnMut(&Message<'_>) -> Vec<u8>) -> Result<(), Fault> {
        while !self.out.bytes.is_empty() {
            for body in bodies(&self.written()) {
                self.receive(&dongle(&Message::parse(&body).unwrap()))?;
            }
        }
        Ok(())
    }
}

impl<D: Driver> Bench<D> {
    fn of(driver: D) -> Self {
        let mut bench = Self { driver, out: Output::default(), now: Instant::now() };
        bench.reconnect();
        bench
    }

    fn reconnect(&mut self) {
        self.out = Output::default();
        self.driver.start(self.now, &mut self.out);
    }

    fn receive(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.driver.receive(self.now, bytes, &mut self.out)
    }

    fn transmit(&mut self, packet: &Outgoing) {
        self.driver.transmit(self.now, packet, &mut self.out);
    }

    fn wait(&mut self, seconds: u64) -> Result<(), Fault> {
        self.now += Duration::from_secs(seconds);
        self.driver.handle_timeout(self.now, &mut self.out)
    }

    fn written(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.out.bytes)
    }

    fn events(&mut self) -> Vec<RadioEvent> {
        self.out.events.drain(..).collect()
    }
}
