//! Genuine packets with any content, and stations in any state.

use proptest::prelude::*;

use super::field::*;
use crate::{
    testing::*,
    wire::{
        message::kind,
        packet::{Cipher, Messages, Packet},
    },
    *,
};

fn hand(field: &mut Field, to: u16, counter: u32, messages: Messages) -> Result<(), Reject> {
    let (source, destination) = (id(9), Destination::Node(id(to)));
    let sealed =
        Cipher::new(&KEY).seal(&Packet { source, destination, salt: 0, counter, broadcasts: 0, messages }).unwrap();
    field.hand(to, Frame { source, destination, payload: &sealed.0 })
}

#[test]
fn unknown_messages_and_options_are_skipped_and_counted() {
    let mut field = Field::line(1, 1.0);
    let mut messages = Messages::default();
    messages.item(0x7F, |out| out.u16(7)).unwrap();
    let definition = |out: &mut Messages| {
        out.u32(AttributeId::of("temperature").0)?;
        out.varint(1_000u32)?;
        // No delay, routing scheme 15, and option 99.
        out.bytes(&[0, 15, 99, 1, 0])
    };
    messages.item(kind::INTEREST, |out| out.bytes(&[5, 0, 0, 0, 0, 0]).and(definition(out))).unwrap();
    assert_eq!(hand(&mut field, 1, 1, messages), Ok(()));
    field.run(10 * SECOND);
    assert_eq!(field.node(1).stats().skipped_messages, 2);
    assert!(field.delivered(5, 1).len() >= 9);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn no_message_makes_a_station_panic_or_spin(seed: u64) {
        let (mut field, mut rng) = (Field::line(2, 1.0), fastrand::Rng::with_seed(seed));
        field.declare(&Interest { duration_ms: Some(1 << 40), ..interest(1, 2_000) }, 0);
        field.run(20 * SECOND);
        let genuine: std::vec::Vec<_> = field.aired.iter().map(|aired| aired.packet().messages).collect();
        let mut accepted = 0;
        for counter in 0..300 {
            let mut messages = rng.choice(&genuine).unwrap().clone();
            for _ in 0..rng.u8(1..4) {
                let (place, any) = (rng.usize(..messages.0.len()), rng.u8(..));
                messages.0[place] = rng.choice([0, 1, 0x7F, 0x80, 0xFF, any]).unwrap();
            }
            accepted += u32::from(hand(&mut field, rng.u16(..3), counter, messages).is_ok());
            field.run(rng.i64(0..300));
        }
        prop_assert!(accepted > 100);
    }
}

#[cfg(feature = "scramble")]
proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn from_any_state_delivery_is_back_and_invented_interests_are_gone(seed: u64) {
        let mut field = Field::grid(seed, 4, &[0], 0.9);
        field.declare(&interest(1, 30_000), 0);
        field.run(2 * MINUTE);
        for (number, host) in &mut field.hosts {
            match host {
                Host::Node(node) => node.scramble(at(2 * MINUTE), seed ^ u64::from(*number)),
                Host::Sink(sink) => sink.scramble(at(2 * MINUTE), seed),
            }
        }
        field.run(12 * MINUTE);
        prop_assert!(field.nodes().all(|node| node.interests().eq([InterestTag(1)])));
        field.run(5 * MINUTE);
        for node in 1..16 {
            prop_assert!(field.delivered(1, node).is_superset(&(28..36).collect()), "node {}", node);
        }
    }
}
