//! The XBee codecs and driver against frames made by Digi's own library.

use catchment_protocol::TransmitOutcome;
use serde_json::{Value as Json, json};

use super::{
    xbee_driver::{MODES, bytes_of, frames, up},
    *,
};
use crate::{
    FrameFault,
    xbee::{Frame, framing::Mode},
};

struct Vector {
    name: String,
    mode: Mode,
    bytes: Vec<u8>,
    decoded: Json,
}

fn vectors() -> Option<Vec<Vector>> {
    let vector = |mut json: Json| Vector {
        name: json["name"].as_str().unwrap().into(),
        mode: Mode::new(json["api_mode"].as_u64().unwrap()).unwrap(),
        bytes: hex::decode(json["hex"].as_str().unwrap()).unwrap(),
        decoded: json["decoded"].take(),
    };
    Some(shared_lines("xbee-vectors.jsonl")?.into_iter().map(vector).collect())
}

fn find<'a>(vectors: &'a [Vector], name: &str, mode: Mode) -> &'a Vector {
    vectors.iter().find(|vector| vector.name == name && vector.mode == mode).unwrap()
}

/// A frame's fields, as the vectors name them.
fn fields(frame: Frame<'_>) -> Json {
    let (short, long) = (|address: u16| format!("{address:04x}"), |address: u64| format!("{address:016x}"));
    let text = |command: [u8; 2]| command.escape_ascii().to_string();
    let with = |mut json: Json, options: u8, payload: &[u8]| {
        (json["options"], json["payload"]) = (options.into(), hex::encode(payload).into());
        json
    };
    match frame {
        Frame::At { id, command, value, .. } => {
            json!({"frame_id": id, "command": text(command), "value": hex::encode(value)})
        }
        Frame::AtAnswer { id, command, status, value } => {
            json!({"frame_id": id, "command": text(command), "status": status, "value": hex::encode(value)})
        }
        Frame::Transmit16 { id, destination, options, payload } => {
            with(json!({"frame_id": id, "dest16": short(destination)}), options, payload)
        }
        Frame::Transmit64 { id, destination, options, payload } => {
            with(json!({"frame_id": id, "dest64": long(destination)}), options, payload)
        }
        Frame::Transmit { id, long: dest64, short: dest16, radius, options, payload } => with(
            json!({"frame_id": id, "dest64": long(dest64), "dest16": short(dest16), "radius": radius}),
            options,
            payload,
        ),
        Frame::TransmitStatus { id, status } => json!({"frame_id": id, "status": status}),
        Frame::ExtendedStatus { id, short: dest16, retries, status, discovery } => {
            json!({"frame_id": id, "dest16": short(dest16), "retries": retries, "status": status, "discovery": discovery})
        }
        Frame::Received16 { source, loss_db, options, payload } => {
            with(json!({"src16": short(source), "rssi_dbm": -i16::from(loss_db)}), options, payload)
        }
        Frame::Received64 { source, loss_db, options, payload } => {
            with(json!({"src64": long(source), "rssi_dbm": -i16::from(loss_db)}), options, payload)
        }
        Frame::Received { long: src64, short: src16, options, payload } => {
            with(json!({"src64": long(src64), "src16": short(src16)}), options, payload)
        }
        Frame::ModemStatus(status) => json!({"status": status}),
        Frame::Other { .. } => Json::Null,
    }
}

#[test]
fn every_frame_is_read_field_by_field_and_written_back_to_the_byte() {
    let Some(vectors) = vectors() else { return };
    assert!(vectors.len() > 100);
    for Vector { name, mode, bytes, decoded } in vectors {
        let [data] = &frames(mode, &bytes)[..] else { panic!("{name} is not one frame") };
        assert_eq!(data.is_none(), decoded["error"] == "checksum", "{name}");
        let Some(data) = data else { continue };
        let frame = Frame::parse(data).unwrap();
        let mut found = fields(frame);
        found["frame_type"] = format!("{:#04x}", data[0]).into();
        assert_eq!((found, bytes_of(mode, frame)), (decoded, bytes), "{name}");
    }
}

#[test]
fn the_driver_hands_over_each_received_frame_with_its_signal_strength() {
    let Some(vectors) = vectors() else { return };
    for Vector { name, mode, bytes, decoded } in vectors.iter().filter(|vector| vector.name.starts_with("rx")) {
        let (mut bench, _) = up(*mode);
        bench.receive(bytes).unwrap();
        match &bench.events()[..] {
            [RadioEvent::Received(received)] => {
                let frame = received.frame();
                let found = json!([frame.source.get(), hex::encode(frame.payload), received.rssi_dbm]);
                assert_eq!(found, json!([2, decoded["payload"], decoded["rssi_dbm"]]), "{name}");
                assert_eq!(frame.destination == Destination::Broadcast, name.contains("broadcast"), "{name}");
            }
            [RadioEvent::Rejected(FrameFault::SerialDamaged)] => assert!(name.contains("bad-checksum")),
            [RadioEvent::Rejected(FrameFault::MacAddressing)] => assert!(decoded["src64"].is_string(), "{name}"),
            other => panic!("{name} gave {other:?}"),
        }
    }
}

#[test]
fn the_driver_sends_and_hears_outcomes_and_restarts_as_the_vectors_have_them() {
    let Some(vectors) = vectors() else { return };
    let to_node = |mac_ack| Outgoing { destination: Destination::Node(node(2)), mac_ack, payload: b"hello".into() };
    let to_all = || Outgoing { destination: Destination::Broadcast, ..to_node(false) };
    for mode in MODES {
        let data = |name| frames(mode, &find(&vectors, name, mode).bytes).remove(0).unwrap();
        let (mut bench, _) = up(mode);
        for (packet, request, answer, outcome) in [
            (to_node(true), "tx16-unicast", "tx-status-ok", TransmitOutcome::Sent),
            (to_node(true), "tx16-unicast", "tx-status-no-ack", TransmitOutcome::NoAck),
            (to_node(true), "tx16-unicast", "tx-status-0x8b-no-ack", TransmitOutcome::NoAck),
            (to_node(false), "tx16-no-ack", "tx-status-cca-failure", TransmitOutcome::ChannelBusy),
            (to_all(), "tx16-broadcast", "tx-status-purged", TransmitOutcome::Failed),
            (to_all(), "tx16-broadcast", "tx-status-too-large", TransmitOutcome::Failed),
        ] {
            bench.transmit(&packet);
            let written = frames(mode, &bench.written()).remove(0).unwrap();
            let (mut request, mut answer) = (data(request), data(answer));
            (request[1], answer[1]) = (written[1], written[1]);
            assert_eq!(written, request);
            bench.receive(&bytes_of(mode, Frame::parse(&answer).unwrap())).unwrap();
            assert_eq!(bench.events(), [RadioEvent::Sent(outcome)]);
        }
        for name in ["modem-status-hardware-reset", "modem-status-watchdog-reset"] {
            assert_eq!(up(mode).0.receive(&find(&vectors, name, mode).bytes), Err(Fault::Restarted));
        }
    }
}
