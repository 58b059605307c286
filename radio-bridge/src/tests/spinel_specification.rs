//! The Spinel driver against bytes written from the Spinel specification, RFC 1662 and IEEE 802.15.4.
//!
//! A frame reads: flag, header with transaction id, command, property, the value's fields, checksum, flag. None of this
//! crate's code made them.

use catchment_protocol::TransmitOutcome;

use super::*;
use crate::FrameFault;

/// Each request, and its answer.
const SET_UP: [(&str, &str); 14] = [
    // Reset the stack; it has started.
    ("7e 80 01 02 eaf0 7e", "7e 80 06 00 70 ee74 7e"),
    // Spinel 4.3, and the firmware "RCP/9".
    ("7e 81 02 01 c5b2 7e", "7e 81 06 01 04 03 db0a 7e"),
    ("7e 82 02 02 3a6f 7e", "7e 82 06 02 5243502f3900 49ad 7e"),
    // Capabilities 65 and 513, of which the second takes two bytes; it needs a host of API 4.
    ("7e 83 02 05 5941 7e", "7e 83 06 05 41 8104 0524 7e"),
    ("7e 84 02 b101 db24 7e", "7e 84 06 b101 04 caac 7e"),
    // The radio times out acknowledgements, retries, and does CSMA.
    ("7e 85 02 8b24 1d05 7e", "7e 85 06 8b24 0d 1092 7e"),
    // Its EUI-64 has every byte that must be escaped.
    ("7e 86 02 08 01a3 7e", "7e 86 06 08 027d5e7d5d7d317d337dd80001 6b91 7e"),
    // The radio on, channel 15, PAN 0xFACE, and both addresses.
    ("7e 87 03 20 01 4f5b 7e", "7e 87 06 20 01 f262 7e"),
    ("7e 88 03 21 0f 1019 7e", "7e 88 06 21 0f ad20 7e"),
    ("7e 89 03 36 cefa 9369 7e", "7e 89 06 36 cefa c407 7e"),
    ("7e 8a 03 35 0100 8c8a 7e", "7e 8a 06 35 0100 dbe4 7e"),
    ("7e 8b 03 34 027d5e7d5d7d317d337dd80001 3cf2 7e", "7e 8b 06 34 027d5e7d5d7d317d337dd80001 876e 7e"),
    // Source matching, and the raw stream.
    ("7e 8c 03 8326 01 3d92 7e", "7e 8c 06 8326 01 6afc 7e"),
    ("7e 8d 03 37 01 785f 7e", "7e 8d 06 37 01 c566 7e"),
];

fn set_up() -> Bench {
    let mut bench = Bench::start(1);
    for (request, answer) in SET_UP {
        assert_eq!(bench.written(), unhex(request), "{request}");
        bench.receive(&unhex(answer)).unwrap();
    }
    assert_eq!((bench.written(), bench.events()), (vec![], vec![RadioEvent::Up { firmware: "RCP/9".into() }]));
    bench
}

#[test]
fn a_unicast_asks_for_an_acknowledgement_and_each_status_is_an_outcome() {
    for (answer, outcome) in [
        ("7e 8f 06 00 00 90b5 7e", TransmitOutcome::Sent),
        ("7e 8f 06 00 7d31 98b4 7e", TransmitOutcome::NoAck),
        ("7e 8f 06 00 12 0386 7e", TransmitOutcome::ChannelBusy),
        ("7e 8f 06 00 01 19a4 7e", TransmitOutcome::Failed),
    ] {
        let mut bench = set_up();
        bench.transmit(&packet());
        // Length; frame control, sequence, PAN, to, from, "ping", room for the FCS; channel, backoffs, retries, CSMA.
        let request = "7e 8f 03 71 0f00 6188 01 cefa 0200 0100 70696e67 0000 0f 04 03 01 e8d0 7e";
        assert_eq!(bench.written(), unhex(request));
        bench.receive(&unhex(answer)).unwrap();
        assert_eq!(bench.events(), [RadioEvent::Sent(outcome)]);
    }
}

#[test]
fn a_broadcast_asks_for_no_acknowledgement() {
    let mut bench = set_up();
    bench.transmit(&Outgoing { destination: Destination::Broadcast, ..packet() });
    let request = "7e 8f 03 71 0f00 4188 01 cefa ffff 0100 70696e67 0000 0f 04 03 01 bb83 7e";
    assert_eq!(bench.written(), unhex(request));
}

#[test]
fn frames_are_received_byte_by_byte_with_their_signal_strength() {
    // The frame with its length and FCS; RSSI, noise, flags; channel, LQI and time; the error.
    let unicast =
        "7e 80 06 71 0d00 6188 2a cefa 0100 0302 7d5e7d31 aabb b5 80 0000 0a00 0fc8 0100000000000000 0100 00 1dd7 7e";
    // A frame of 2006, with an RSSI that was not measured.
    let broadcast =
        "7e 80 06 71 0d00 4198 2b cefa ffff 0302 7d5e7d31 aabb 7f 80 0000 0a00 0fc8 0200000000000000 0100 00 e8aa 7e";
    let mut bench = set_up();
    for (bytes, destination, rssi_dbm) in
        [(unicast, Destination::Node(node(1)), Some(-75)), (broadcast, Destination::Broadcast, None)]
    {
        unhex(bytes).into_iter().for_each(|byte| bench.receive(&[byte]).unwrap());
        let [RadioEvent::Received(received)] = &bench.events()[..] else { panic!("{bytes} was not received") };
        let frame = received.frame();
        assert_eq!((frame.source, frame.destination, frame.payload), (node(0x0203), destination, &b"\x7E\x11"[..]));
        assert_eq!(received.rssi_dbm, rssi_dbm);
    }

    bench.receive(&unhex(&unicast.replace("2a", "2b"))).unwrap();
    assert_eq!(bench.events(), [RadioEvent::Rejected(FrameFault::SerialDamaged)]);
}

#[test]
fn a_reset_by_the_watchdog_is_a_fault() {
    assert_eq!(set_up().receive(&unhex("7e 80 06 00 78 a67dd8 7e")), Err(Fault::Restarted));
}
