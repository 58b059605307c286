//! The XBee codec and driver against bytes written from the frame tables of Digi's 802.15.4 user guides.
//!
//! A frame reads: delimiter, length, type, its fields, checksum. None of this crate's code made them.

use super::{
    xbee_driver::{bytes_of, frames, up},
    *,
};
use crate::{
    FrameFault,
    xbee::{Frame, framing::Mode},
};

const LONG: u64 = 0x0013_A200_4155_667E;

/// Each frame in API mode 1, and in mode 2, which escapes 0x7E, 0x7D, 0x11 and 0x13.
const FRAMES: &[(Frame<'_>, &str, &str)] = &[
    (Frame::At { id: 5, queued: false, command: *b"CH", value: &[] }, "7e 0004 08 05 4348 67", "7e 0004 08 05 4348 67"),
    (
        Frame::At { id: 6, queued: true, command: *b"ID", value: &[0x7D, 0x11] },
        "7e 0006 09 06 4944 7d11 d5",
        "7e 0006 09 06 4944 7d5d7d31 d5",
    ),
    (
        Frame::AtAnswer { id: 5, command: *b"CH", status: 0, value: &[0x13] },
        "7e 0006 88 05 4348 00 13 d4",
        "7e 0006 88 05 4348 00 7d33 d4",
    ),
    (
        Frame::Transmit16 { id: 7, destination: 0x0203, options: 1, payload: b"up" },
        "7e 0007 01 07 0203 01 7570 0c",
        "7e 0007 01 07 0203 01 7570 0c",
    ),
    // Its length is escaped too.
    (
        Frame::Transmit64 { id: 8, destination: LONG, options: 0, payload: b"upward" },
        "7e 0011 00 08 0013a2004155667e 00 757077617264 35",
        "7e 007d31 00 08 007d33a2004155667d5e 00 757077617264 35",
    ),
    // So is its checksum.
    (Frame::TransmitStatus { id: 0xF7, status: 1 }, "7e 0003 89 f7 01 7e", "7e 0003 89 f7 01 7d5e"),
    (
        Frame::Received16 { source: 0x0203, loss_db: 75, options: 2, payload: b"up" },
        "7e 0007 81 0203 4b 02 7570 47",
        "7e 0007 81 0203 4b 02 7570 47",
    ),
    (
        Frame::Received64 { source: LONG, loss_db: 40, options: 0, payload: b"up" },
        "7e 000d 80 0013a2004155667e 28 00 7570 43",
        "7e 000d 80 007d33a2004155667d5e 28 00 7570 43",
    ),
    (Frame::ModemStatus(1), "7e 0002 8a 01 74", "7e 0002 8a 01 74"),
    (
        Frame::Transmit { id: 9, long: LONG, short: 0xFFFE, radius: 3, options: 1, payload: b"up" },
        "7e 0010 10 09 0013a2004155667e fffe 03 01 7570 d1",
        "7e 0010 10 09 007d33a2004155667d5e fffe 03 01 7570 d1",
    ),
    (
        Frame::ExtendedStatus { id: 9, short: 0x0203, retries: 3, status: 1, discovery: 0 },
        "7e 0007 8b 09 0203 03 01 00 62",
        "7e 0007 8b 09 0203 03 01 00 62",
    ),
    (
        Frame::Received { long: LONG, short: 0x0203, options: 1, payload: b"up" },
        "7e 000e 90 0013a2004155667e 0203 01 7570 55",
        "7e 000e 90 007d33a2004155667d5e 0203 01 7570 55",
    ),
];

#[test]
fn each_type_of_frame_is_read_and_written_in_both_modes() {
    for &(frame, plain, escaped) in FRAMES {
        for (mode, text) in [(Mode::Plain, plain), (Mode::Escaped, escaped)] {
            let [Some(data)] = &frames(mode, &unhex(text))[..] else { panic!("{text} is not one frame") };
            assert_eq!((Frame::parse(data), bytes_of(mode, frame)), (Some(frame), unhex(text)), "{text}");
        }
    }
}

#[test]
fn frames_are_received_byte_by_byte_with_their_signal_strength() {
    let (unicast, broadcast) = ("7e 0007 81 0203 4b 00 7d5e7d31 9f", "7e 0007 81 0203 4b 02 7d5e7d31 9d");
    let (mut bench, _) = up(Mode::Escaped);
    for (bytes, destination) in [(unicast, Destination::Node(node(1))), (broadcast, Destination::Broadcast)] {
        unhex(bytes).into_iter().for_each(|byte| bench.receive(&[byte]).unwrap());
        let [RadioEvent::Received(received)] = &bench.events()[..] else { panic!("{bytes} was not received") };
        let frame = received.frame();
        assert_eq!((frame.source, frame.destination, frame.payload), (node(0x0203), destination, &b"\x7E\x11"[..]));
        assert_eq!(received.rssi_dbm, Some(-75));
    }

    bench.receive(&unhex(&unicast.replace("4b", "4c"))).unwrap();
    assert_eq!(bench.events(), [RadioEvent::Rejected(FrameFault::SerialDamaged)]);
}

#[test]
fn a_transmit_has_a_short_address_and_each_status_is_an_outcome() {
    use catchment_protocol::TransmitOutcome::{ChannelBusy, Failed, NoAck, Sent};

    let (mut bench, _) = up(Mode::Plain);
    for (status, outcome) in [(0, Sent), (1, NoAck), (2, ChannelBusy), (3, Failed)] {
        bench.transmit(&packet());
        // The driver is free to choose the frame id, and each unit of it takes one from the checksum.
        let (written, mut request) = (bench.written(), unhex("7e 0009 01 00 0002 00 70696e67 4e"));
        let id = written[4];
        (request[4], request[12]) = (id, request[12].wrapping_sub(id));
        assert_eq!(written, request);
        bench.receive(&[0x7E, 0, 3, 0x89, id, status, (0xFF - 0x89 - status).wrapping_sub(id)]).unwrap();
        assert_eq!(bench.events(), [RadioEvent::Sent(outcome)]);
    }
}

#[test]
fn a_reset_by_the_hardware_or_the_watchdog_is_a_fault() {
    for status in ["7e 0002 8a 00 75", "7e 0002 8a 01 74"] {
        assert_eq!(up(Mode::Plain).0.receive(&unhex(status)), Err(Fault::Restarted));
    }
}
