//! Random messages that are plausible enough to be believed.

use std::{collections::BTreeMap, vec::Vec};

use fastrand::Rng;

use super::field::*;
use crate::{testing::*, wire::packet::Messages, *};

pub(super) struct Noise {
    pub(super) rng: Rng,
    /// Bodies that stations have really sent, by kind.
    genuine: BTreeMap<u8, Vec<Vec<u8>>>,
}

impl Noise {
    /// Records another field with the same ids and other sinks, in which every scheme is set up, repaired and torn
    /// down. Replayed in the field under test, its messages make loops, invented sinks and interests, and stale
    /// numbers.
    pub(super) fn new(seed: u64) -> Self {
        let mut noise = Self { rng: Rng::with_seed(seed), genuine: BTreeMap::new() };
        let mut field = Field::grid(seed, 3, &[2, 6], 0.9);
        let mut routings = Routing::ALL.to_vec();
        noise.rng.shuffle(&mut routings);
        for (tag, routing) in (1..).zip(routings) {
            field.declare(&Interest { routing, ..interest(tag, 10_000) }, -1_000 * MINUTE);
        }
        field.run(30 * SECOND);
        field.kill(4);
        field.boot(1, 0);
        field.run(30 * SECOND);
        (2..=Routing::ALL.len() as u32).for_each(|tag| field.sink(2).withdraw(at(MINUTE), InterestTag(tag)));
        field.run(5 * SECOND);
        noise.learn(&field);
        noise
    }

    pub(super) fn learn(&mut self, field: &Field) {
        for packet in field.aired.iter().map(Aired::packet) {
            packet.messages().for_each(|(kind, body)| self.genuine.entry(kind).or_default().push(body.0.to_vec()));
        }
    }

    /// Delivers a packet of noise over each link, and tells how many were accepted.
    pub(super) fn fill_links(&mut self, field: &mut Field) -> usize {
        let links: Vec<_> = field.links.keys().copied().collect();
        let mut accepted = 0;
        for (from, to) in links {
            let address = if self.rng.bool() { Destination::Broadcast } else { Destination::Node(id(to)) };
            let mut messages = Messages::default();
            for _ in 0..self.rng.u8(1..=4) {
                let (kind, body) = self.message();
                messages.item(kind, |out| out.bytes(&body));
            }
            accepted += usize::from(field.forge_as(address, from, to, messages).is_ok());
        }
        accepted
    }

    /// A genuine body with up to three bytes changed, and now and then under any other kind.
    fn message(&mut self) -> (u8, Vec<u8>) {
        let rng = &mut self.rng;
        let (kind, bodies) = rng.choice(&self.genuine).unwrap();
        let mut body = rng.choice(bodies).unwrap().clone();
        let kind = if rng.u8(..4) == 0 {
            body.extend((0..rng.u8(..16)).map(|_| rng.u8(..)));
            rng.u8(..0x80)
        } else {
            *kind
        };
        for _ in 0..rng.usize(..=body.len().min(3)) {
            let (place, any) = (rng.usize(..body.len()), rng.u8(..));
            body[place] = rng.choice([0, 1, 0x7F, 0x80, 0xFF, any]).unwrap();
        }
        (kind, body)
    }
}
