//! Invented statements, which no sink made, do little harm, and other gateways' interests are not taken for them.

use super::field::*;
use crate::{
    testing::*,
    wire::{
        definition::Definition,
        message::{Clear, Declaration, kind},
        packet::Messages,
    },
    *,
};

fn holders(field: &Field, tag: u32) -> usize {
    field.nodes().filter(|node| node.interests().any(|held| held.0 == tag)).count()
}

/// Makes node 3 hear an INTEREST that no sink made.
fn invent(field: &mut Field, tag: u32, staleness: i64) {
    let (mut messages, definition) = (Messages::default(), Definition::of(&interest(tag, 60_000)).unwrap());
    Declaration { tag: InterestTag(tag), staleness, age: 0, definition }.write(&mut messages).unwrap();
    field.forge(2, 3, messages).unwrap();
}

/// Nodes 1 to 3 between sinks 0 and 4. Only sink 0 has an interest.
fn two_gateways() -> Field {
    let mut field = Field::new(1, &[0, 4], (0..4).map(|n| (n, n + 1)), 1.0);
    field.run(MINUTE);
    field.sink(0).declare(at(MINUTE), &interest(1, 10_000), -10 * SECOND).unwrap();
    field
}

#[test]
fn a_wrong_age_from_one_node_holds_the_field_for_seconds_and_not_until_the_next_round() {
    let mut field = Field::line(4, 1.0);
    field.declare(&interest(1, 1_000), 0);
    field.run(30 * SECOND);
    let (mut messages, definition) = (Messages::default(), Definition::of(&interest(1, 1_000)).unwrap());
    Declaration { tag: InterestTag(1), staleness: 0, age: 23 * 60 * MINUTE, definition }.write(&mut messages).unwrap();
    field.forge(2, 3, messages).unwrap();
    field.run(5 * SECOND);
    field.samples.clear();
    field.run(5 * SECOND);
    assert!(field.samples.len() >= 16 && field.samples.iter().all(|(.., request)| request.sample <= 40));
}

#[test]
fn a_sink_clears_an_interest_that_no_sink_repeats() {
    let mut field = Field::line(3, 1.0);
    field.run(MINUTE);
    invent(&mut field, 9, 0);
    field.run(5 * SECOND);
    assert_eq!(holders(&field, 9), 3);
    field.run(20 * SECOND);
    assert_eq!(holders(&field, 9), 0);
}

#[test]
fn an_invented_interest_that_a_new_sink_accepts_is_dropped_when_it_misses_a_round() {
    let mut field = Field::line(3, 1.0);
    field.run(2 * SECOND);
    invent(&mut field, 9, 0);
    field.run(3 * MINUTE);
    assert_eq!(holders(&field, 9), 3);
    field.run(70 * SECOND);
    assert_eq!(holders(&field, 9), 0);
}

#[test]
fn another_gateways_interest_is_not_cleared_even_while_that_gateway_restarts() {
    let mut field = two_gateways();
    field.run(3 * MINUTE);
    field.kill(0);
    field.run(MINUTE);
    field.boot_sink(4, COUNTER_BLOCK);
    field.run(3 * MINUTE);
    assert_eq!(holders(&field, 1), 3);
    assert!(!field.aired.iter().any(|aired| aired.has(kind::CLEAR)));
}

#[test]
fn a_real_interest_that_is_cleared_by_mistake_comes_back_for_good() {
    let mut field = two_gateways();
    field.run(4 * SECOND);
    // Sink 4 misses the confirmation.
    field.links.insert((3, 4), 0.0);
    field.run(14 * SECOND);
    field.links.insert((3, 4), 1.0);
    field.run(30 * SECOND);
    assert!(field.aired.iter().any(|aired| aired.has(kind::CLEAR)));
    field.aired.clear();
    field.run(10 * MINUTE);
    assert!(!field.aired.iter().any(|aired| aired.has(kind::CLEAR)));
    (1..=3).for_each(|node| assert!(field.delivered(1, node).is_superset(&(0..60).collect())));
}

#[test]
fn a_flood_of_inventions_does_not_push_out_a_real_interest() {
    let mut field = Field::line(3, 1.0);
    field.declare(&interest(1, 10_000), 0);
    field.run(MINUTE);
    (10..40).for_each(|tag| invent(&mut field, tag, 0));
    assert_eq!((holders(&field, 1), field.node(3).interests().count()), (3, MAX_INTERESTS));
}

#[test]
fn neighbours_whose_full_caches_differ_do_not_offer_each_other_the_rest_without_end() {
    let mut field = Field::new(1, &[0, 3], (0..3).map(|n| (n, n + 1)), 1.0);
    field.run(MINUTE);
    for (sink, tags) in [(0, 1..=16), (3, 17..=32)] {
        tags.for_each(|tag| field.sink(sink).declare(at(MINUTE), &interest(tag, 3_600_000), 0).unwrap());
    }
    field.run(10 * MINUTE);
    field.aired.clear();
    field.run(10 * MINUTE);
    let checks = field.aired.iter().filter(|aired| aired.from == 1 && aired.has(kind::CHECK)).count();
    assert!(checks < 60, "{checks}");
}

#[test]
fn a_false_clear_just_before_a_sample_does_not_cost_it() {
    let mut field = Field::line(3, 1.0);
    field.declare(&interest(1, 30_000), 0);
    field.run(MINUTE - 100);
    let mut messages = Messages::default();
    Clear { tag: InterestTag(1), staleness: 0 }.write(&mut messages).unwrap();
    field.forge(2, 3, messages).unwrap();
    // With the links down, the sink cannot correct the CLEAR at once.
    let links = core::mem::take(&mut field.links);
    field.run(SECOND);
    assert_eq!(holders(&field, 1), 2);
    field.links = links;
    field.run(MINUTE);
    assert!(field.delivered(1, 3).contains(&2));
}

#[test]
fn a_lapsed_invention_does_not_spread_and_is_refuted_by_the_neighbours() {
    let mut field = Field::line(3, 1.0);
    field.run(10 * MINUTE);
    field.boot(3, COUNTER_BLOCK);
    invent(&mut field, 9, 60 * MINUTE);
    assert_eq!(holders(&field, 9), 1);
    field.run(2 * SECOND);
    assert_eq!(holders(&field, 9), 0);
}

#[test]
fn a_statement_from_the_future_is_dropped_and_not_passed_on() {
    let (mut rng, mut out) = (fastrand::Rng::with_seed(1), Messages::default());
    let mut interests = interests::Interests::new(at(0), false, &mut rng);
    let definition = Definition::of(&interest(9, 60_000)).unwrap();
    let heard = Declaration { tag: InterestTag(9), staleness: 0, age: 0, definition };
    interests.hear_interest(at(MINUTE), heard, &mut rng).unwrap();
    interests.write(at(SECOND), &mut rng, &mut out);
    assert_eq!(interests.iter().count(), 0);
}
