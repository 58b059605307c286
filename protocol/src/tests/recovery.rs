//! Every scheme recovers from any state of the stations and any frames in flight.

use std::{collections::BTreeSet, format, vec::Vec};

use proptest::prelude::*;

use super::{field::*, noise::Noise, silence::other_schemes_heard};
use crate::{
    scramble::{Chaos, Scramble},
    testing::*,
    wire::message::kind,
    *,
};

/// As stated in `docs/research/recovery.md`.
const BOUND: i64 = 13 * MINUTE;
const INTERVAL: i64 = 30 * SECOND;
const TAG: InterestTag = InterestTag(1);
const SIDE: u16 = 4;

fn scramble(field: &mut Field, seed: u64, is_chosen: impl Fn(u16) -> bool) {
    let now = at(field.now);
    for (number, host) in field.hosts.iter_mut().filter(|(number, _)| is_chosen(**number)) {
        match host {
            Host::Node(node) => node.scramble(now, seed ^ u64::from(*number)),
            Host::Sink(sink) => sink.scramble(now, seed ^ u64::from(*number)),
        }
    }
}

fn invented(field: &Field) -> BTreeSet<u32> {
    field.nodes().flat_map(Node::interests).filter(|tag| *tag != TAG).map(|tag| tag.0).collect()
}

/// A grid with a few diagonals and one or two sinks anywhere, in which everything has just been made random.
fn scrambled(seed: u64, routing: Routing, delivery: f64) -> (Field, Vec<u16>) {
    let mut noise = Noise::new(seed);
    let sinks: Vec<_> = (0..noise.rng.u8(1..=2)).map(|_| noise.rng.u16(..SIDE * SIDE)).collect();
    let mut field = Field::grid(seed, SIDE, &sinks, delivery);
    for corner in (0..SIDE * (SIDE - 1)).filter(|n| n % SIDE + 1 < SIDE && noise.rng.u8(..4) == 0) {
        field.links.extend([((corner, corner + SIDE + 1), delivery), ((corner + SIDE + 1, corner), delivery)]);
    }
    field.declare(&Interest { routing, ..interest(TAG.0, INTERVAL as u32) }, 0);
    field.run(noise.rng.i64(MINUTE..3 * MINUTE));
    noise.learn(&field);

    scramble(&mut field, seed, |_| true);
    assert!(!invented(&field).is_empty());
    // Scrambled replay windows refuse some of the noise.
    let mut accepted = 0;
    while accepted < 2 * field.links.len() {
        accepted += noise.fill_links(&mut field);
        field.run(10);
    }
    (field, sinks)
}

#[test]
fn no_state_makes_a_sink_forget_what_it_has_declared() {
    for seed in 0..500 {
        let (now, mut rng) = (at(MINUTE), fastrand::Rng::with_seed(seed));
        let mut interests = interests::Interests::new(now, true, &mut rng);
        interests.declare(now, &interest(TAG.0, 1_000), 0, &mut rng).unwrap();
        interests.scramble(&mut Chaos::new(now, seed, [].into_iter(), [TAG].into_iter()));
        interests.announce_all(now, &mut rng);
        assert!(interests.get(TAG).is_some(), "seed {seed}");
    }
}

#[test]
fn a_sink_that_finds_its_state_impossible_repeats_its_interests_at_once() {
    for seed in 0..20 {
        let mut field = Field::line(1, 1.0);
        field.declare(&interest(TAG.0, 1_000), 0);
        field.run(MINUTE);
        scramble(&mut field, seed, |number| number == 0);
        field.aired.clear();
        field.run(15 * SECOND);
        assert!(field.aired.iter().filter(|it| it.from == 0 && it.has(kind::INTEREST)).count() >= 3, "seed {seed}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(6) })]

    #[test]
    fn within_the_bound_no_invented_interest_is_left_and_every_sample_arrives(seed: u64) {
        for &routing in Routing::ALL {
            let (mut field, _) = scrambled(seed, routing, 0.9);
            field.run(BOUND);
            let case = format!("{routing}, seed {seed}");
            prop_assert_eq!(invented(&field), BTreeSet::new(), "{}", case);

            let first = (field.now / INTERVAL + 1) as u32;
            field.reports.clear();
            field.aired.clear();
            field.run(4 * MINUTE);
            for node in field.nodes().map(|node| node.id().get()) {
                let arrived = field.delivered(TAG.0, node);
                prop_assert!(arrived.is_superset(&(first..first + 4).collect()), "{}: node {}", case, node);
            }
            let is_true = |it: Reading| it.interest == TAG && it.value == value_of(it.node.get(), it.sample);
            prop_assert!(field.readings().all(is_true), "{}", case);
            prop_assert_eq!(other_schemes_heard(&field, routing), [], "{}", case);
        }
    }

    #[test]
    #[cfg(feature = "shortest")]
    fn within_the_bound_shortest_has_the_routes_of_a_breadth_first_search(seed: u64) {
        let (mut field, sinks) = scrambled(seed, Routing::Shortest, 1.0);
        field.run(BOUND);
        prop_assert_eq!(super::shortest::off_shortest_path(&mut field, TAG, &sinks), []);
    }
}
