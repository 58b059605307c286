//! The emulated RCP against a recording of the real firmware, and against any bytes at all.

use std::{collections::VecDeque, time::Duration};

use catchment_protocol::TransmitOutcome;
use catchment_radio_bridge::{
    mac::{self, Address, DataFrame},
    spinel::{Message, RawReceived, command, hdlc, property, status},
};
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::{Firmware, RadioCommand, Rcp};
use crate::medium::{Access, Tuning};

const NOW: Duration = Duration::ZERO;

/// The JSON lines of a file of recorded bytes, where the folder of those lies beside the project.
pub(super) fn shared_lines(name: &str) -> Option<Vec<serde_json::Value>> {
    let path = catchment_test_needs::shared(&format!("dongles/{name}"))?;
    Some(std::fs::read_to_string(path).unwrap().lines().map(|line| line.parse().unwrap()).collect())
}

fn bodies(bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut decoder = hdlc::Decoder::default();
    bytes.iter().filter_map(|byte| decoder.push(*byte)).map(Result::unwrap).collect()
}

/// A dongle with a perfect radio.
struct TestDongle {
    rcp: Rcp,
    tuning: Tuning,
    sending: Option<(Vec<u8>, Access)>,
    said: VecDeque<Vec<u8>>,
}

impl TestDongle {
    fn new(eui64: u64) -> Self {
        Self { rcp: Rcp::new(eui64), tuning: Tuning::OFF, sending: None, said: VecDeque::new() }
    }

    fn collect(&mut self) {
        self.said.extend(bodies(&std::mem::take(self.rcp.output())));
        while let Some(command) = self.rcp.poll_command() {
            match command {
                RadioCommand::Tune(tuning) => self.tuning = tuning,
                RadioCommand::Transmit(frame, access) => assert!(self.sending.replace((frame, access)).is_none()),
                RadioCommand::Cancel => self.sending = None,
            }
        }
    }

    /// Lets the scan or the transmit under way end.
    fn finish(&mut self, other: &mut Self) {
        self.rcp.handle_timeout(Duration::MAX);
        if let Some((bytes, access)) = self.sending.take() {
            let frame = DataFrame::parse(&bytes).unwrap();
            let Tuning { channel, pan_id, address, receiving, promiscuous } = other.tuning;
            let extended = other.rcp.properties.extended_address;
            let addresses = [Address::Short(address), Address::Short(mac::BROADCAST), Address::Extended(extended)];
            let addressed = frame.destination_pan == pan_id && addresses.contains(&frame.destination);
            let heard = receiving && channel == self.tuning.channel && (addressed || promiscuous);
            let sent = !frame.ack_request || (heard && !promiscuous);
            if heard {
                for _ in 0..=if sent { 0 } else { access.max_retries } {
                    other.rcp.frame_heard(NOW, &bytes, -20);
                }
            }
            self.rcp.transmit_done(NOW, if sent { TransmitOutcome::Sent } else { TransmitOutcome::NoAck });
        }
        self.collect();
        other.collect();
    }
}

/// A message without what is measured, stale, or knowingly different in the emulation.
fn comparable(body: &[u8]) -> (u8, u32, Option<u32>, Vec<u8>) {
    let message = Message::parse(body).unwrap();
    let mut value = Vec::new();
    match (message.property.unwrap(), message.value) {
        (property::NCP_VERSION, text) => assert!(text.ends_with(&[0])),
        (property::MAC_ENERGY_SCAN_RESULT, [channel, _dbm]) => value.push(*channel),
        (property::STREAM_RAW, raw) => RawReceived { time_us: 0, ..RawReceived::parse(raw).unwrap() }.emit(&mut value),
        (property::LAST_STATUS, [0, pending, header_updated, raw @ ..]) => {
            let ack = RawReceived::parse(raw).unwrap();
            value.extend([*header_updated, ack.channel]);
            // "Frame pending" changes the acknowledgement's first byte and its FCS.
            value.extend(ack.psdu.get(1..3).unwrap_or_default());
            assert_eq!(*pending == 1, ack.psdu.first().is_some_and(|control| control & 0x10 != 0));
        }
        (_, other) => value.extend(other),
    }
    (message.tid, message.command, message.property, value)
}

#[test]
fn the_recorded_requests_get_the_recorded_answers() {
    let Some(transcript) = shared_lines("spinel-transcript.jsonl") else { return };
    let (mut a, mut b) = (TestDongle::new(0x18B4_3000_0000_0001), TestDongle::new(0x18B4_3000_0000_0002));
    let mut compared = 0;
    for line in transcript {
        let bytes = hex::decode(line["hex"].as_str().unwrap()).unwrap();
        let (dongle, other) = if line["node"] == "A" { (&mut a, &mut b) } else { (&mut b, &mut a) };
        dongle.collect();
        if line["dir"] == "host>rcp" {
            assert!(dongle.said.is_empty(), "said too much before {line}");
            dongle.rcp.receive(NOW, &bytes);
            dongle.collect();
            continue;
        }
        // Time passes only while the recording waits for a dongle.
        if dongle.said.is_empty() {
            dongle.finish(other);
            other.finish(dongle);
        }
        let said = dongle.said.pop_front().unwrap_or_else(|| panic!("silent at {line}"));
        assert_eq!(comparable(&said), comparable(&bodies(&bytes)[0]), "{line}");
        compared += 1;
    }
    assert!(compared > 100 && a.said.is_empty() && b.said.is_empty());
}

fn request(tid: u8, command: u32, property: u32, value: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    Message::new(tid, command, property, value).emit(&mut bytes);
    bytes
}

fn listening() -> Rcp {
    let mut rcp = Rcp::new(1);
    for property in [property::PHY_ENABLED, property::MAC_RAW_STREAM_ENABLED] {
        rcp.receive(NOW, &request(1, command::SET, property, &[1]));
    }
    rcp
}

#[test]
fn a_host_that_does_not_read_loses_frames_and_can_start_afresh() {
    let mut rcp = listening();
    for _ in 0..1000 {
        rcp.frame_heard(NOW, &[0x7E; 100], -50);
    }
    assert!((1500..2500).contains(&rcp.output().len()));
    for _ in 0..1000 {
        rcp.receive(NOW, &request(1, command::GET, property::CAPS, &[]));
    }
    assert!(rcp.output().len() < 5000);

    rcp.receive(NOW, &request(0, command::RESET, command::RESET_STACK.into(), &[]));
    let said = bodies(rcp.output());
    assert!(matches!(&said[..], [body] if Message::parse(body).unwrap().status() == Some(status::RESET_POWER_ON)));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_request_keeps_the_next_from_its_answer(
        requests in vec((0..16u8, 0..8u32, prop_oneof![0x20..0x3Au32, Just(0x71)], vec(0..4u8, 0..12)), 0..40),
        noise in vec(any::<u8>(), 0..100),
    ) {
        let mut rcp = listening();
        for (tid, command, property, value) in requests {
            rcp.receive(NOW, &request(tid, command, property, &value));
        }
        rcp.receive(NOW, &noise);
        rcp.transmit_done(NOW, TransmitOutcome::Sent);
        rcp.handle_timeout(Duration::MAX);
        rcp.receive(NOW, &request(9, command::GET, property::PROTOCOL_VERSION, &[]));
        prop_assert!(rcp.output().ends_with(&request(9, command::VALUE_IS, property::PROTOCOL_VERSION, &[4, 3])));
    }
}
