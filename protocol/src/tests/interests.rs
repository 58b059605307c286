use std::{collections::BTreeSet, vec::Vec};

use super::field::*;
use crate::{testing::*, *};

fn holders(field: &Field, tag: u32) -> usize {
    field.nodes().filter(|node| node.interests().any(|held| held.0 == tag)).count()
}

#[test]
fn every_node_samples_on_time_until_the_duration_is_over() {
    let mut field = Field::line(8, 1.0);
    field.run(10 * SECOND);
    field.declare(&Interest { duration_ms: Some(50_000), ..interest(7, 10_000) }, 12 * SECOND);
    field.run(52 * SECOND);
    // As a gateway does at the end; the last readings must keep their routes.
    field.sink(0).withdraw(at(62 * SECOND), InterestTag(7));
    field.run(5 * SECOND);
    assert_eq!(holders(&field, 7), 8);
    field.run(MINUTE);
    for node in 1..=8 {
        assert_eq!(field.delivered(7, node), (0..5).collect());
    }
    for (time, _, request) in &field.samples {
        assert!((time - 12 * SECOND - i64::from(request.sample) * 10 * SECOND).abs() < 20, "{request:?} at {time}");
    }
    assert!(
        field
            .readings()
            .all(|it| it.value == value_of(it.node.get(), it.sample) && it.node.get() == u16::from(it.hops))
    );
    assert_eq!(holders(&field, 7), 0);
}

#[test]
fn only_the_nodes_and_values_that_were_asked_for_answer() {
    let mut field = Field::line(6, 1.0);
    let corner = |x| Position::from_metres(x, 0.0).unwrap();
    let mut wanted = Interest { region: Some(Region::new(corner(2.0), corner(5.0))), ..interest(1, 1_000) };
    [1, 3, 4, 5].into_iter().for_each(|node| wanted.nodes.insert(id(node)).unwrap());
    (wanted.min, wanted.max) = (Some(value_of(3, 8)), Some(value_of(5, 1)));
    wanted.duration_ms = Some(10_000);
    field.declare(&wanted, 5 * SECOND);
    field.declare(&Interest::new(InterestTag(2), AttributeId::of("radon"), 1_000), 0);
    field.run(MINUTE);
    let counts: Vec<_> = (1..=6).map(|node| field.delivered(1, node).len()).collect();
    assert_eq!(counts, [0, 0, 2, 10, 2, 0]);
    assert!(field.readings().all(|reading| reading.interest.0 == 1));
}

#[test]
fn a_node_that_boots_late_picks_up_the_interests_and_their_count() {
    let mut field = Field::line(3, 1.0);
    field.kill(3);
    (1..=16).for_each(|tag| field.declare(&interest(tag, 20_000), 0));
    field.run(5 * MINUTE + SECOND);
    field.boot(3, 0);
    field.run(39 * SECOND);
    for tag in 1..=16 {
        assert_eq!(field.delivered(tag, 3).first(), Some(&16));
    }
}

#[test]
fn a_withdrawal_also_reaches_a_node_that_missed_it() {
    let mut field = Field::line(3, 1.0);
    field.declare(&interest(1, 5_000), 0);
    field.run(30 * SECOND);
    field.links.insert((2, 3), 0.0);
    field.sink(0).withdraw(at(30 * SECOND), InterestTag(1));
    field.run(10 * SECOND);
    assert_eq!(holders(&field, 1), 1);
    field.links.insert((2, 3), 1.0);
    field.run(100 * SECOND);
    assert_eq!(holders(&field, 1), 0);
}

#[test]
fn an_interest_that_is_withdrawn_at_once_does_not_stay() {
    let mut field = Field::line(6, 1.0);
    field.run(10 * SECOND);
    field.declare(&interest(1, 5_000), 0);
    field.run(150);
    field.sink(0).withdraw(at(10_150), InterestTag(1));
    field.run(5 * SECOND);
    assert_eq!(holders(&field, 1), 0);
}

#[test]
fn a_longer_duration_replaces_the_first() {
    let mut field = Field::line(3, 1.0);
    field.declare(&Interest { duration_ms: Some(20_000), ..interest(1, 5_000) }, 5 * SECOND);
    field.run(15 * SECOND);
    field.declare(&Interest { duration_ms: Some(60_000), ..interest(1, 5_000) }, 5 * SECOND);
    field.run(2 * MINUTE);
    assert_eq!(field.delivered(1, 3), (0..12).collect());
}

#[test]
fn interests_outlast_a_gateway_outage_but_lapse_when_it_no_longer_wants_them() {
    let mut field = Field::line(3, 1.0);
    [1, 2].into_iter().for_each(|tag| field.declare(&interest(tag, 300_000), 10 * SECOND));
    field.run(MINUTE);
    field.kill(0);
    field.run(60 * MINUTE);
    field.boot_sink(0, COUNTER_BLOCK);
    field.declare(&interest(1, 300_000), 10 * SECOND);
    field.run(8 * MINUTE);
    assert_eq!(field.delivered(1, 3), (0..14).collect());
    assert_eq!((holders(&field, 1), holders(&field, 2)), (3, 0));
}

#[test]
fn a_sink_refuses_more_interests_than_the_caches_hold() {
    let mut field = Field::line(1, 1.0);
    (1..=15).for_each(|tag| field.declare(&interest(tag, 60_000), 0));
    field.declare(&Interest { duration_ms: Some(10_000), ..interest(16, 60_000) }, 0);
    assert_eq!(field.sink(0).declare(at(0), &interest(17, 60_000), 0), Err(InterestError::CacheFull));
    field.run(10 * SECOND);
    field.declare(&interest(17, 60_000), 0);
    field.run(SECOND);
    let held: BTreeSet<_> = field.node(1).interests().map(|tag| tag.0).collect();
    assert_eq!(held, (1..=15).chain([17]).collect());
}

#[test]
fn a_settled_field_is_quiet() {
    let mut field = Field::grid(1, 4, &[0, 15], 1.0);
    field.declare(&interest(1, 3_600_000), 0);
    field.run(10 * MINUTE);
    field.aired.clear();
    field.run(30 * MINUTE);
    let control = field.aired.iter().filter(|aired| aired.transmit.class == FrameClass::Control).count();
    assert!(control < 2 * 16 * 30, "{control} control frames from 16 stations in 30 minutes");
}
