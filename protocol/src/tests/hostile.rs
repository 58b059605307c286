//! Genuine packets with any content.

use proptest::prelude::*;

use super::{field::*, noise::Noise};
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
    #![proptest_config(seeded(8))]

    #[test]
    fn no_message_makes_a_station_panic_or_spin(seed: u64) {
        let mut noise = Noise::new(seed);
        for &routing in Routing::ALL {
            let mut field = Field::grid(seed, 2, &[0], 1.0);
            field.declare(&Interest { duration_ms: Some(1 << 40), routing, ..interest(1, 2_000) }, 0);
            field.run(20 * SECOND);
            noise.learn(&field);
            let mut accepted = 0;
            for _ in 0..50 {
                accepted += noise.fill_links(&mut field);
                field.run(noise.rng.i64(0..1_000));
            }
            prop_assert!(accepted > 300, "{}: {}", routing, accepted);
        }
    }
}
