//! Devices among genuine packets with any content, and with corrupted memory. The air fails a test if one spins.

use std::{boxed::Box, vec::Vec};

use fastrand::Rng;
use proptest::prelude::*;

use super::air::{Air, Role::*};
use crate::{
    testing::*,
    tests::field::MINUTE,
    wire::{
        message::kind,
        packet::{Messages, Packet},
    },
};

fn busy_line(seed: u64) -> Air {
    let mut air = Air::line(seed, &[Sink, Sleeper, Sleeper, Mains, Sleeper]);
    air.declare(&interest(1, 30_000), 0);
    air.run(5 * MINUTE);
    air
}

/// A device listens only in its slots, so the noise takes the place of packets that are due there.
fn spoil(packet: &mut Packet, rng: &mut Rng) {
    let mut messages = Messages::default();
    for (mut kind, body) in packet.messages() {
        let mut body = Vec::from(body.0);
        match rng.u8(..16) {
            0 => kind = rng.u8(kind::BEACON..=kind::PAGE),
            1 => body = (0..rng.u8(..24)).map(|_| rng.u8(..)).collect(),
            2..6 if !body.is_empty() => {
                let (place, any) = (rng.usize(..body.len()), rng.u8(..));
                body[place] = rng.choice([0, 1, 0x7F, 0x80, 0xFF, any]).unwrap();
            }
            _ => {}
        }
        messages.item(kind, |out| out.bytes(&body));
    }
    packet.messages = messages;
}

#[track_caller]
fn assert_recovers(air: &mut Air) {
    air.run(60 * MINUTE);
    let start = air.now().as_millis();
    air.declare(&interest(1_000_003, 60_000), start);
    air.run(25 * MINUTE);
    for number in 1..=4 {
        let delivered = air.delivered(1_000_003, number);
        assert!(delivered.is_superset(&(10..20).collect()), "node {number}: {delivered:?}");
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn no_message_makes_a_device_panic_spin_or_stay_silent(seed: u64) {
        let (mut air, mut rng) = (busy_line(seed), Rng::with_seed(seed));
        air.tamper = Some(Box::new(move |packet| spoil(packet, &mut rng)));
        air.run(20 * MINUTE);
        air.tamper = None;
        assert_recovers(&mut air);
    }

    #[cfg(feature = "scramble")]
    #[test]
    fn no_state_makes_a_device_panic_spin_or_stay_silent(seed: u64) {
        let mut air = busy_line(seed);
        for _ in 0..20 {
            air.scramble_devices();
            air.run(MINUTE / 3);
        }
        assert_recovers(&mut air);
    }
}
