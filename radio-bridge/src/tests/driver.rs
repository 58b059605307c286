//! The Spinel driver against dongles that misbehave.

use catchment_protocol::TransmitOutcome;

use super::*;
use crate::{FrameFault, mac::DataFrame};

/// A healthy dongle but for its answers about one property.
fn except(property: u32, answer: impl Fn(u8) -> Vec<u8>) -> impl Fn(&Message<'_>) -> Vec<u8> {
    move |request| if request.property == Some(property) { answer(request.tid) } else { healthy(request) }
}

#[test]
fn a_power_on_notice_that_crosses_our_reset_is_no_fault() {
    let mut bench = Bench::start(1);
    bench.receive(&started()).unwrap();
    bench.converse(healthy).unwrap();
    assert!(matches!(bench.events()[..], [RadioEvent::Up { .. }]));
}

#[test]
fn firmware_that_keeps_crashing_is_given_up() {
    assert_eq!(Bench::start(1).converse(except(property::PHY_ENABLED, |_| started())), Err(Fault::Restarted));
}

#[test]
fn a_dongle_whose_port_vanished_on_reset_is_not_reset_again() {
    let mut bench = Bench::start(1);
    bench.reconnect();
    bench.converse(|request| if request.command == command::RESET { Vec::new() } else { healthy(request) }).unwrap();
    assert!(matches!(bench.events()[..], [RadioEvent::Up { .. }]));
}

#[test]
fn unfit_firmware_is_named() {
    for (property, value, told) in [
        (property::PROTOCOL_VERSION, &[5, 0][..], "speaks Spinel 5"),
        (property::CAPS, &[5, 12], "no access to raw"),
        (property::RCP_MIN_HOST_API_VERSION, &[40], "too new"),
        (property::RADIO_CAPS, &[0x05], "CSMA"),
        (property::HWADDR, &[1], "garbled"),
        (property::PHY_CHAN, &[11], "does not keep"),
    ] {
        let fault = Bench::start(1).converse(except(property, |tid| value_is(tid, property, value))).unwrap_err();
        assert!(fault.to_string().contains(told), "{fault}");
    }
    let refuse = |property| Bench::start(1).converse(except(property, |tid| status_is(tid, status::PROP_NOT_FOUND)));
    assert!(refuse(property::PHY_ENABLED).unwrap_err().to_string().contains("refuses Spinel property 0x20"));
    assert_eq!(refuse(property::MAC_SRC_MATCH_ENABLED), Ok(()));
}

#[test]
fn silence_is_a_fault_in_every_phase() {
    let mut starting = Bench::start(1);
    assert_eq!((starting.wait(1), starting.wait(1)), (Ok(()), Err(Fault::Silent)));

    let mut sending = Bench::up(1);
    sending.transmit(&packet());
    assert_eq!((sending.wait(3), sending.wait(1)), (Ok(()), Err(Fault::Stalled)));

    let mut idle = Bench::up(1);
    for _ in 0..20 {
        idle.wait(5).unwrap();
        idle.converse(healthy).unwrap();
    }
    assert_eq!((idle.wait(5), idle.wait(2)), (Ok(()), Err(Fault::Stalled)));
}

#[test]
fn a_restart_is_noticed_even_when_its_notice_is_lost() {
    assert_eq!(Bench::up(1).receive(&status_is(0, 120)), Err(Fault::Restarted));

    let mut sending = Bench::up(1);
    sending.transmit(&packet());
    assert_eq!(sending.converse(|request| status_is(request.tid, status::INVALID_STATE)), Err(Fault::Restarted));

    let mut idle = Bench::up(1);
    idle.wait(5).unwrap();
    let receiver_off = |request: &Message<'_>| value_is(request.tid, property::MAC_RAW_STREAM_ENABLED, &[0]);
    assert_eq!(idle.converse(receiver_off), Err(Fault::Restarted));
}

#[test]
fn answers_find_their_requests_in_any_order() {
    let mut bench = Bench::up(1);
    bench.wait(5).unwrap();
    let question = bodies(&bench.written()).remove(0);
    // Enough transmits for the transaction ids to go round while the question is open.
    for _ in 0..40 {
        bench.transmit(&packet());
        bench
            .converse(|request| {
                assert!(![0, Message::parse(&question).unwrap().tid].contains(&request.tid));
                status_is(request.tid, status::CCA_FAILURE)
            })
            .unwrap();
        assert_eq!(bench.events(), [RadioEvent::Sent(TransmitOutcome::ChannelBusy)]);
    }
    bench.receive(&healthy(&Message::parse(&question).unwrap())).unwrap();
    assert_eq!(bench.wait(4), Ok(()));
}

#[test]
fn a_transmit_that_cannot_be_made_fails_without_reaching_the_dongle() {
    let mut busy = Bench::up(1);
    busy.transmit(&packet());
    let oversize = Outgoing { payload: vec![0; 117], ..packet() };
    for (mut bench, packet) in [(Bench::start(1), packet()), (busy, packet()), (Bench::up(1), oversize)] {
        bench.written();
        bench.transmit(&packet);
        assert_eq!(bench.events(), [RadioEvent::Sent(TransmitOutcome::Failed)]);
        assert!(bench.written().is_empty());
    }
}

#[test]
fn bad_frames_are_told_by_reason_and_the_next_is_received() {
    let frame = |pan, source, destination| {
        DataFrame::new(0, pan, source, destination, b"x").emit(&mut [0; 20]).unwrap().to_vec()
    };
    let good = frame(PAN, 2, 1);
    let mut flipped = heard(&good);
    flipped[8] ^= 1;
    let mut with_error = Vec::new();
    RawReceived { psdu: &good, error: 17, ..RawReceived::default() }.emit(&mut with_error);

    let mut bench = Bench::up(1);
    for (bytes, fault) in [
        (flipped, FrameFault::SerialDamaged),
        (value_is(0, property::STREAM_RAW, &[200, 0, 1]), FrameFault::SerialMalformed),
        (value_is(0, property::STREAM_RAW, &with_error), FrameFault::RadioError),
        (heard(&good[..5]), FrameFault::MacLength),
        (heard(&[0x02, 0x00, 7]), FrameFault::MacNotData),
        (heard(&[0x49, 0x88, 7]), FrameFault::MacUnsupported),
        (heard(&frame(PAN, 0xFFFE, 1)), FrameFault::MacAddressing),
        (heard(&frame(0x1234, 2, 1)), FrameFault::OtherPan),
        (heard(&frame(PAN, 2, 3)), FrameFault::OtherDestination),
    ] {
        bench.receive(&[bytes, heard(&good)].concat()).unwrap();
        let events = bench.events();
        assert!(
            matches!(events[..], [RadioEvent::Rejected(told), RadioEvent::Received(_)] if told == fault),
            "{events:?}"
        );
    }
}
