//! Interests that are posted and withdrawn rapidly, beside others that must not suffer.

use std::vec::Vec;

use super::field::*;
use crate::{testing::*, *};

const INTERVAL: i64 = 2 * SECOND;
const SAMPLES: u32 = 30;

/// A field in which this many interests are known everywhere, and begin now.
fn settled(seed: u64, sinks: &[u16], live: u32) -> Field {
    let mut field = Field::grid(seed, 3, sinks, 0.9);
    let terms = |tag| Interest { duration_ms: Some(u64::from(SAMPLES) * INTERVAL as u64), ..interest(tag, 2_000) };
    (1..=live).for_each(|tag| field.declare(&terms(tag), 30 * SECOND));
    field.run(30 * SECOND);
    field
}

fn withdraw(field: &mut Field, sinks: &[u16], tag: u32) {
    let now = at(field.now);
    sinks.iter().for_each(|&sink| field.sink(sink).withdraw(now, InterestTag(tag)));
}

/// How many samples of the first `live` interests were never taken.
fn untaken(field: &Field, live: u32) -> usize {
    let taken = field.samples.iter().filter(|(.., request)| request.interest.0 <= live).count();
    field.nodes().count() * (live * SAMPLES) as usize - taken
}

#[test]
fn posting_and_withdrawing_rapidly_costs_the_other_interests_no_sample() {
    let mut missed = Vec::new();
    for (sinks, live, period) in
        [(&[0][..], 15, 120), (&[0], 15, 20), (&[0], 12, 400), (&[0], 4, 120), (&[0, 8], 15, 120)]
    {
        for seed in 1..=2 {
            let mut field = settled(seed, sinks, live);
            for tag in 100..200 {
                field.declare(&interest(tag, 60_000), field.now + SECOND);
                field.run(period / 2);
                withdraw(&mut field, sinks, tag);
                field.run(period / 2);
            }
            field.run(62 * SECOND - 100 * period);
            assert!(field.nodes().flat_map(Node::interests).all(|tag| tag.0 <= live), "a withdrawn interest stays");
            missed.push(untaken(&field, live));
        }
    }
    assert_eq!(missed, [0; 10]);
}

#[test]
fn an_interest_that_takes_the_last_place_from_a_withdrawn_one_spreads_within_seconds() {
    let mut field = settled(1, &[0], 16);
    withdraw(&mut field, &[0], 16);
    // A gateway declares its interests again and again, to correct their ages.
    for _ in 0..7 {
        field.declare(&interest(17, 60_000), 0);
        field.run(SECOND);
    }
    assert!(field.nodes().all(|node| node.interests().any(|tag| tag.0 == 17)));
    field.run(MINUTE);
    assert_eq!(untaken(&field, 15), 0);
}

#[test]
fn an_interest_that_waits_for_room_counts_towards_the_limit() {
    let mut field = settled(1, &[0], 16);
    withdraw(&mut field, &[0], 16);
    field.declare(&interest(17, 60_000), 0);
    let now = at(field.now);
    assert_eq!(field.sink(0).declare(now, &interest(18, 60_000), 0), Err(InterestError::CacheFull));
}
