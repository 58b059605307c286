//! What must hold for any input.

use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use super::*;
use crate::{
    RadioUrl,
    mac::{self, DataFrame},
    spinel::RawTransmit,
};

#[derive(Clone, Debug)]
enum Input {
    Bytes(Vec<u8>),
    Answer,
    Transmit(usize),
    Wait(u64),
}

fn bytes(most: usize) -> impl Strategy<Value = Vec<u8>> {
    vec(any::<u8>(), 0..most)
}

/// Noise alone would never pass the checksum, so most inputs are whole messages with random insides.
fn input() -> impl Strategy<Value = Input> {
    let property = select(&[0x00, 0x01, 0x02, 0x05, 0x08, 0x20, 0x37, 0x70, 0x71, 0xB1, 0x120B][..]);
    prop_oneof![
        1 => bytes(60).prop_map(Input::Bytes),
        2 => (0..16u8, property, bytes(40)).prop_map(|(tid, id, value)| Input::Bytes(value_is(tid, id, &value))),
        1 => bytes(140).prop_map(|frame| Input::Bytes(heard(&frame))),
        6 => Just(Input::Answer),
        2 => (0..130usize).prop_map(Input::Transmit),
        1 => (0..7u64).prop_map(Input::Wait),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_body_survives_framing(body in bytes(300), junk in bytes(50)) {
        let mut line = junk;
        hdlc::encode(&body, &mut line);
        prop_assert_eq!(bodies(&line).pop(), Some(body));
    }

    #[test]
    fn what_parses_as_a_mac_frame_is_written_back(control in any::<u16>(), rest in bytes(140)) {
        let data_frame = control & 0xDC60 | 0x8801;
        for control in [control, data_frame] {
            let bytes = [&control.to_le_bytes()[..], &rest].concat();
            if let Ok(frame) = DataFrame::parse(&bytes) {
                let mut buffer = [0; mac::MAX_FRAME];
                prop_assert_eq!(DataFrame::parse(frame.emit(&mut buffer).unwrap()), Ok(frame));
            }
        }
    }

    #[test]
    fn a_raw_frame_is_as_long_as_it_claims(len in 0..40u8, rest in bytes(80)) {
        let value = [&[len, 0][..], &rest].concat();
        let psdus = [RawTransmit::parse(&value).map(|raw| raw.psdu), RawReceived::parse(&value).map(|raw| raw.psdu)];
        prop_assert!(psdus.iter().flatten().all(|psdu| *psdu == &rest[..len.into()]));
    }

    #[test]
    fn a_url_that_parses_prints_as_itself(text in "((spinel|xbee|tcp|xbee\\+tcp):/{0,3}|x:|/)?[a/:é 7]{0,6}(\\?((id|baud|flow|dtr_rts|é)=?(7|none|on| )?&?){0,3})?") {
        if let Ok(url) = text.parse::<RadioUrl>() {
            prop_assert_eq!(url.to_string().parse(), Ok(url));
        }
    }

    #[test]
    fn the_driver_answers_each_transmit_once_and_always_has_a_deadline(inputs in vec(input(), 0..120)) {
        let mut bench = Bench::up(1);
        let mut transmitting = false;
        for input in inputs {
            let result = match input {
                Input::Bytes(bytes) => bench.receive(&bytes),
                Input::Answer => bodies(&bench.written())
                    .iter()
                    .try_for_each(|body| bench.receive(&healthy(&Message::parse(body).unwrap()))),
                Input::Wait(seconds) => bench.wait(seconds),
                Input::Transmit(_) if transmitting => Ok(()),
                Input::Transmit(len) => {
                    transmitting = true;
                    bench.transmit(&Outgoing { payload: vec![0x7E; len], ..packet() });
                    Ok(())
                }
            };
            for event in bench.events() {
                if matches!(event, RadioEvent::Sent(_)) {
                    prop_assert!(std::mem::take(&mut transmitting));
                }
            }
            if result.is_err() {
                transmitting = false;
                bench.reconnect();
            }
            prop_assert!(bench.driver.next_deadline().is_some_and(|deadline| deadline > bench.now));
        }
    }
}
