//! The MAC header, and the drivers with all that they parse.

use std::time::{Duration, Instant};

use catchment_protocol::Destination;
use catchment_radio_bridge::{
    RadioEvent, RadioSettings,
    internal::{BareDriver, receive_frame},
    mac::{DataFrame, MAX_FRAME},
    spinel::{Message, RawTransmit, command, hdlc, property, status},
    xbee::{
        Frame, at_status,
        framing::{self, Mode},
    },
};

use crate::{air::id, input::Input};

fn settings() -> RadioSettings {
    RadioSettings { channel: 15, pan_id: 0xCA7C, address: id(1) }
}

pub fn mac(bytes: &[u8]) {
    let _ = receive_frame(bytes, &settings());
    if let Ok(frame) = DataFrame::parse(bytes) {
        assert_eq!(DataFrame::parse(frame.emit(&mut [0; MAX_FRAME]).unwrap()), Ok(frame));
    }
}

pub fn spinel(bytes: &[u8]) {
    RawTransmit::parse(bytes);
    let mut input = Input(bytes);
    converse(BareDriver::spinel(input.flag().then(settings)), &Rcp, input);
}

pub fn xbee(bytes: &[u8]) {
    let mut input = Input(bytes);
    let driver = BareDriver::xbee(input.flag().then(settings), input.flag());
    converse(driver, &input.pick(&[Mode::Plain, Mode::Escaped]), input);
}

/// Enough of a dongle to get a driver past its checksums and its set-up.
trait Dongle {
    fn frame(&self, body: &[u8], line: &mut Vec<u8>);

    /// Answers what the driver wrote, with `value` in place of the right one.
    fn answer(&self, requests: &[u8], value: Option<&[u8]>, line: &mut Vec<u8>);
}

/// The driver must answer each transmit once, and always have a deadline that time can pass.
fn converse(mut driver: BareDriver, dongle: &impl Dongle, mut input: Input<'_>) {
    let mut now = Instant::now();
    let (mut is_up, mut is_sending) = (false, false);
    driver.start(now);
    while let Some(step) = input.step(8) {
        let mut line = Vec::new();
        match step {
            0 => line.extend(input.bytes()),
            1 => dongle.frame(input.bytes(), &mut line),
            2 => now += Duration::from_millis(u64::from(input.byte()) * 50),
            3 if is_up && !is_sending => {
                let destination = input.pick(&[Destination::Broadcast, Destination::Node(id(2))]);
                driver.transmit(now, destination, input.flag(), input.bytes());
                is_sending = true;
            }
            _ => dongle.answer(&driver.take_bytes(), (step == 4).then(|| input.bytes()), &mut line),
        }
        let outcome = driver.receive(now, &line);
        for event in driver.take_events() {
            is_up |= matches!(event, RadioEvent::Up { .. });
            assert!(!matches!(event, RadioEvent::Sent(_)) || std::mem::take(&mut is_sending), "nothing was sent");
        }
        if let Err(fault) = outcome {
            assert!(!fault.is_empty());
            (is_up, is_sending) = (false, false);
            driver.start(now);
        }
        assert!(driver.next_deadline().is_some_and(|deadline| deadline > now));
    }
}

struct Rcp;

impl Dongle for Rcp {
    fn frame(&self, body: &[u8], line: &mut Vec<u8>) {
        hdlc::encode(body, line);
    }

    fn answer(&self, requests: &[u8], value: Option<&[u8]>, line: &mut Vec<u8>) {
        let mut decoder = hdlc::Decoder::default();
        for body in requests.iter().filter_map(|byte| decoder.push(*byte)?.ok()) {
            let request = Message::parse(&body).unwrap();
            let (property, right): (_, &[u8]) = match request.property {
                None => (property::LAST_STATUS, &[status::RESET_POWER_ON as u8]),
                Some(property::STREAM_RAW) => (property::LAST_STATUS, &[status::OK as u8]),
                Some(set) if request.command == command::SET => (set, request.value),
                Some(asked @ property::PROTOCOL_VERSION) => (asked, &[4, 3]),
                Some(asked @ property::CAPS) => (asked, &[0x81, 0x04, 65]),
                Some(asked @ property::RADIO_CAPS) => (asked, &[0x0D]),
                Some(asked) => (asked, &[1; 8]),
            };
            Message::new(request.tid, command::VALUE_IS, property, value.unwrap_or(right)).emit(line);
        }
    }
}

/// An XBee in this mode.
impl Dongle for Mode {
    fn frame(&self, body: &[u8], line: &mut Vec<u8>) {
        framing::encode(*self, body, line);
    }

    fn answer(&self, requests: &[u8], value: Option<&[u8]>, line: &mut Vec<u8>) {
        if requests.ends_with(b"+++") || requests.starts_with(b"AT") {
            return line.extend(value.unwrap_or(b"OK\r"));
        }
        let mut decoder = framing::Decoder::default();
        decoder.push(requests);
        for data in std::iter::from_fn(|| decoder.next_frame(*self)).flatten() {
            match Frame::parse(&data) {
                Some(Frame::At { id, command, value: given, .. }) => {
                    let right: &[u8] = match &command {
                        _ if !given.is_empty() => &[],
                        b"AP" => &[*self as u8],
                        b"VR" => &[0x10, 0xEF],
                        b"MM" => &[2],
                        b"MY" => &[1],
                        b"ID" => &[0xCA, 0x7C],
                        b"CH" => &[15],
                        _ => &[0],
                    };
                    let value = value.unwrap_or(right);
                    Frame::AtAnswer { id, command, status: at_status::OK, value }.emit(*self, line);
                }
                Some(Frame::Transmit16 { id, .. } | Frame::Transmit { id, .. }) => {
                    let status = value.and_then(<[u8]>::first).copied().unwrap_or(0);
                    Frame::TransmitStatus { id, status }.emit(*self, line);
                }
                _ => {}
            }
        }
    }
}
