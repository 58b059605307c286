//! The bytes of the sleeping nodes' messages.

use core::fmt::Debug;

use proptest::prelude::*;

use crate::{
    InterestTag, ListenPeriod,
    testing::*,
    wire::{codec::Reader, packet::Messages, sleep::*},
};

type Write<T> = fn(&T, &mut Messages) -> Option<()>;
type Read<T> = fn(Reader<'_>) -> Option<T>;

/// Gives the message's bytes, once they have read back as it, also with a later release's field after them.
#[track_caller]
fn round_trip<T: Debug + PartialEq>(message: T, write: Write<T>, read: Read<T>) -> Messages {
    let mut out = Messages::default();
    write(&message, &mut out).unwrap();
    let (_, body) = Reader(&out.0).item().unwrap();
    assert_eq!(read(Reader(body.0)).as_ref(), Some(&message));
    if !body.is_empty() {
        assert_eq!(read(Reader(&[body.0, &[0xAA]].concat())), Some(message));
        assert_eq!(read(Reader(&body.0[..body.0.len() - 1])), None);
    }
    out
}

#[track_caller]
fn assert_bytes<T: Debug + PartialEq>(message: T, write: Write<T>, read: Read<T>, expected: &str) {
    assert_eq!(hex::encode(&round_trip(message, write, read).0), expected.replace(' ', ""));
}

#[test]
fn beacons_have_these_bytes() {
    let interests = Summary { digest: 0x1234, age: 0x05_0607, is_incomplete: false };
    let timing = Timing { clock: 0x0A0B_0C0D, period: ListenPeriod::DEFAULT, is_open: true, is_fast: false };
    let route = OfferedRoute { sink: id(1), boot: 0x77, hops: 2, parent: id(0x0203), price: 0x0140, weight: 9, age: 6 };
    let beacon = Beacon { interests, timing: Some(timing), route: Some(route), is_sink_away: false };
    assert_bytes(beacon, Beacon::write, Beacon::read, "80 14 6b 3412 070605 0d0c0b0a 0100 77 02 0302 4001 09 06");

    let interests = Summary { is_incomplete: true, ..interests };
    let beacon = Beacon { interests, timing: None, route: None, is_sink_away: true };
    assert_bytes(beacon, Beacon::write, Beacon::read, "80 07 80 3412 070605 01");
}

#[test]
fn requests_and_their_answers_have_these_bytes() {
    let appointment = Some(0x0102);
    let head = SlotHead { tries: 3, is_bursty: true, has_more: false, will_retry: true, subtree: 5, appointment };
    assert_bytes(head, SlotHead::write, SlotHead::read, "81 04 d3 05 0201");
    let head = SlotHead { is_bursty: false, has_more: true, appointment: None, ..head };
    assert_bytes(head, SlotHead::write, SlotHead::read, "81 04 63 05 0000");

    assert_bytes(Poll::default(), Poll::write, Poll::read, "83 00");
    assert_bytes(Poll { first_token: 0x0102, sends: 4 }, Poll::write, Poll::read, "83 03 0201 04");
    let taken = |taken, full| Fate::Taken { taken, full };
    let fates = [taken(12, false), taken(2, true), Fate::Syncing, Fate::Unknown].into();
    assert_bytes(Receipts { first_token: 0x0102, fates }, Receipts::write, Receipts::read, "84 07 0201 04 0c 42 fe ff");

    assert_bytes(Fetch { after: InterestTag(0x0102_0304) }, Fetch::write, Fetch::read, "85 04 04030201");
    assert_bytes(Page { check: 4, is_last: true, is_incomplete: false }, Page::write, Page::read, "86 02 04 01");
    assert_bytes(Page { check: 4, is_last: false, is_incomplete: true }, Page::write, Page::read, "86 02 04 02");
}

proptest! {
    #![proptest_config(seeded(4_000))]

    #[test]
    fn any_bytes_are_refused_or_read_as_a_message_that_can_be_sent(
        bytes in prop::collection::vec(prop_oneof![any::<u8>(), 0..12u8], 0..24),
    ) {
        let body = || Reader(&bytes);
        Beacon::read(body()).map(|it| round_trip(it, Beacon::write, Beacon::read));
        SlotHead::read(body()).map(|it| round_trip(it, SlotHead::write, SlotHead::read));
        Poll::read(body()).filter(|it| it.sends > 0).map(|it| round_trip(it, Poll::write, Poll::read));
        Receipts::read(body()).map(|it| round_trip(it, Receipts::write, Receipts::read));
        Fetch::read(body()).map(|it| round_trip(it, Fetch::write, Fetch::read));
        Page::read(body()).map(|it| round_trip(it, Page::write, Page::read));
    }
}
