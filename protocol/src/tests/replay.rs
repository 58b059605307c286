use super::field::*;
use crate::{testing::*, *};

fn busy_pair() -> Field {
    let mut field = Field::line(1, 1.0);
    field.declare(&interest(1, 1_000), 0);
    field.run(2 * MINUTE);
    field
}

#[test]
fn recorded_frames_are_refused_also_after_their_sender_has_rebooted() {
    let mut field = busy_pair();
    let recording = core::mem::take(&mut field.aired);
    for reboot in [false, true] {
        if reboot {
            field.boot(1, COUNTER_BLOCK);
            field.run(10 * SECOND);
        }
        for aired in &recording {
            assert_eq!(field.hand(1 - aired.from, aired.frame()), Err(Reject::Replay));
            field.run(10);
        }
    }
}

#[test]
fn a_frame_with_any_bit_changed_is_refused() {
    let mut field = busy_pair();
    let aired = field.aired.pop().unwrap();
    field.boot_sink(2, 0);
    let frame = Frame { destination: Destination::Broadcast, ..aired.frame() };
    for bit in 0..frame.payload.len() * 8 {
        let mut payload = frame.payload.to_vec();
        payload[bit / 8] ^= 1 << (bit % 8);
        let expected = match bit {
            0..6 => Reject::Version,
            6..8 => Reject::Foreign,
            _ => Reject::Authentication,
        };
        assert_eq!(field.hand(2, Frame { payload: &payload, ..frame }), Err(expected));
    }
    assert_eq!(field.hand(2, Frame { source: id(9), ..frame }), Err(Reject::Authentication));
    assert_eq!(field.hand(2, Frame { destination: Destination::Node(id(2)), ..frame }), Err(Reject::Authentication));
    assert_eq!(field.hand(2, Frame { payload: &frame.payload[..17], ..frame }), Err(Reject::Length));
}

#[test]
fn a_station_whose_counter_went_back_or_wraps_is_heard_again_and_repeats_no_nonce() {
    for counter in [0, 3 << 30, u32::MAX - 20] {
        let mut field = busy_pair();
        field.boot(1, counter);
        field.run(MINUTE);
        assert!(field.delivered(1, 1).is_superset(&(130..175).collect()), "from counter {counter}");
        let nonces: std::collections::BTreeSet<_> =
            field.aired.iter().map(|it| (it.from, &it.transmit.payload()[..9])).collect();
        assert_eq!(nonces.len(), field.aired.len());
    }
}

#[test]
fn a_second_station_with_the_same_id_is_noticed() {
    let mut field = busy_pair();
    let own =
        field.aired.iter().position(|it| it.from == 1 && it.transmit.destination == Destination::Broadcast).unwrap();
    let own = field.aired.swap_remove(own);
    assert_eq!(field.hand(1, own.frame()), Err(Reject::OwnId));
}
