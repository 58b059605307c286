//! The codecs and the driver against bytes recorded from OpenThread's RCP firmware.

use catchment_protocol::TransmitOutcome;

use super::*;
use crate::{
    FrameFault,
    mac::{self, Address, DataFrame},
    spinel::RawTransmit,
};

struct Line {
    step: String,
    /// The short address that the recording gives this dongle.
    node: u16,
    from_host: bool,
    bytes: Vec<u8>,
}

impl Line {
    fn body(&self) -> Vec<u8> {
        bodies(&self.bytes).pop().unwrap_or_default()
    }
}

fn transcript() -> Option<Vec<Line>> {
    let line = |json: serde_json::Value| Line {
        step: json["step"].as_str().unwrap().into(),
        node: if json["node"] == "A" { 1 } else { 2 },
        from_host: json["dir"] == "host>rcp",
        bytes: hex::decode(json["hex"].as_str().unwrap()).unwrap(),
    };
    Some(shared_lines("spinel-transcript.jsonl")?.into_iter().map(line).collect())
}

fn find<'a>(lines: &'a [Line], step: &str, node: u16, from_host: bool) -> &'a Line {
    lines.iter().rfind(|line| line.step == step && line.node == node && line.from_host == from_host).unwrap()
}

fn with_tid(line: &Line, tid: u8) -> Vec<u8> {
    let mut bytes = Vec::new();
    Message { tid, ..Message::parse(&line.body()).unwrap() }.emit(&mut bytes);
    bytes
}

#[test]
fn every_frame_is_read_and_written_back_to_the_byte() {
    let Some(lines) = transcript() else { return };
    let mut damaged = Vec::new();
    for line in &lines {
        let body = line.body();
        let Some(message) = Message::parse(&body) else {
            damaged.push(&line.step);
            continue;
        };
        assert_eq!(with_tid(line, message.tid), line.bytes, "{}", line.step);
        if message.property == Some(property::STREAM_RAW) && !line.from_host {
            let raw = RawReceived::parse(message.value).unwrap();
            let mut value = Vec::new();
            raw.emit(&mut value);
            assert_eq!(value, message.value, "{}", line.step);
            let frame = &raw.psdu[..raw.psdu.len() - mac::FCS_LEN];
            let parsed = DataFrame::parse(frame).unwrap();
            assert_eq!(parsed.emit(&mut [0; mac::MAX_FRAME]), Ok(frame), "{}", line.step);
        }
    }
    assert_eq!(damaged, ["bad-hdlc-fcs"]);
}

#[test]
fn the_set_up_asks_only_what_the_firmware_was_recorded_to_grant() {
    let Some(lines) = transcript() else { return };
    let granted: Vec<_> = lines.iter().filter(|line| line.step != "before-phy-enabled").collect();
    let mut settings = Vec::new();
    let mut bench = Bench::start(1);
    let recorded_firmware = |request: &Message<'_>| {
        // The recording's host chose an extended address of its own.
        if request.property == Some(property::MAC_LADDR) {
            assert_eq!(request.value, [0x18, 0xB4, 0x30, 0, 0, 0, 0, 1]);
            return healthy(request);
        }
        if request.command == command::SET {
            settings.extend(request.property);
        }
        let mut asked = Vec::new();
        request.emit(&mut asked);
        let at = granted.iter().position(|line| line.from_host && with_tid(line, request.tid) == asked);
        with_tid(granted[at.unwrap_or_else(|| panic!("never recorded: {request:?}")) + 1], request.tid)
    };
    bench.converse(recorded_firmware).unwrap();

    assert!(matches!(&bench.events()[..], [RadioEvent::Up { firmware }] if firmware.starts_with("OPENTHREAD/")));
    assert_eq!(settings, [0x20, 0x21, 0x36, 0x35, 0x1303, 0x37]);
}

#[test]
fn transmits_are_the_recorded_bytes_and_get_the_recorded_outcomes() {
    let Some(lines) = transcript() else { return };
    for (step, outcome) in [
        ("broadcast", TransmitOutcome::Sent),
        ("unicast-ack", TransmitOutcome::Sent),
        ("max-size", TransmitOutcome::Sent),
        ("escaping", TransmitOutcome::Sent),
        ("unicast-absent", TransmitOutcome::NoAck),
    ] {
        let request = find(&lines, step, 1, true);
        let body = request.body();
        let psdu = RawTransmit::parse(Message::parse(&body).unwrap().value).unwrap().psdu;
        let frame = DataFrame::parse(&psdu[..psdu.len() - mac::FCS_LEN]).unwrap();
        let Address::Short(to) = frame.destination else { panic!("{step} has a long address") };
        let destination = NodeId::new(to).map_or(Destination::Broadcast, Destination::Node);
        let packet = Outgoing { destination, mac_ack: true, payload: frame.payload.into() };

        // Bring the driver to the recording's sequence number.
        let mut bench = Bench::up(1);
        for _ in 1..frame.sequence {
            bench.transmit(&packet);
            bench.converse(healthy).unwrap();
        }
        bench.events();

        bench.transmit(&packet);
        let written = bench.written();
        let tid = Message::parse(&bodies(&written)[0]).unwrap().tid;
        assert_eq!(written, with_tid(request, tid), "{step}");
        bench.receive(&with_tid(find(&lines, step, 1, false), tid)).unwrap();
        assert_eq!(bench.events(), [RadioEvent::Sent(outcome)], "{step}");
    }
}

#[test]
fn recorded_frames_are_received_however_the_bytes_are_cut() {
    let Some(lines) = transcript() else { return };
    let mut bench = Bench::up(2);
    let mut hear = |step| {
        for byte in &find(&lines, step, 2, false).bytes {
            bench.receive(&[*byte]).unwrap();
        }
        bench.events()
    };
    let unicast = Destination::Node(node(2));
    for (step, destination, payload) in [
        ("broadcast", Destination::Broadcast, b"hello".to_vec()),
        ("unicast-ack", unicast, b"ping".to_vec()),
        ("escaping", unicast, b"\x7E\x7D\x11\x13\xF8\x5E\x5D".to_vec()),
        ("max-size", unicast, (0..116).collect()),
    ] {
        let [RadioEvent::Received(received)] = &hear(step)[..] else { panic!("{step} was not received") };
        let frame = received.frame();
        assert_eq!((frame.source, frame.destination, frame.payload), (node(1), destination, &payload[..]));
        assert_eq!(received.rssi_dbm, Some(-20));
    }
    assert_eq!(hear("unicast-extended"), [RadioEvent::Rejected(FrameFault::MacAddressing)]);
}

#[test]
fn of_all_that_the_firmware_said_only_a_restart_is_a_fault() {
    let Some(lines) = transcript() else { return };
    let faults = lines.iter().filter(|line| !line.from_host && Bench::up(line.node).receive(&line.bytes).is_err());
    let steps: Vec<_> = faults.map(|line| &line.step).collect();
    assert_eq!(steps, ["boot", "boot", "reset", "reset", "stack-reset", "platform-reset"]);
}
