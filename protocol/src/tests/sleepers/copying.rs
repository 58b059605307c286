//! Sleeping nodes copy their parents' interests, and their time.

use std::{collections::BTreeSet, vec::Vec};

use proptest::prelude::*;

use super::air::{Air, Role::*};
use crate::{
    testing::*,
    tests::field::{MINUTE, SECOND},
    wire::definition::Definition,
    *,
};

/// Ample for a change to cross the line.
const SPREAD: i64 = 10 * MINUTE;

fn line(seed: u64, interests: impl IntoIterator<Item = Interest>) -> Air {
    let mut air = Air::line(seed, &[Sink, Sleeper, Sleeper, Sleeper]);
    interests.into_iter().for_each(|interest| air.declare(&interest, SPREAD));
    air.run(SPREAD);
    air
}

#[track_caller]
fn assert_all_hold(air: &Air, tags: impl IntoIterator<Item = u32>) {
    let tags = BTreeSet::from_iter(tags);
    for number in 1..=3 {
        assert_eq!(BTreeSet::from_iter(air.node(number).interests().map(|tag| tag.0)), tags, "node {number}");
    }
}

/// An interest that names as many nodes as fit, so that it takes a page by itself.
fn longest(tag: u32) -> Interest {
    let naming = |count: u16| {
        let mut nodes = NodeSet::new();
        (1..=count).try_for_each(|index| nodes.insert(id(1_000 * index))).ok()?;
        Some(Interest { nodes, ..interest(tag, 60_000) }).filter(|interest| Definition::of(interest).is_some())
    };
    (1..).map_while(naming).last().unwrap()
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn a_full_set_of_the_longest_interests_is_copied_and_replaced(seed: u64) {
        let count = MAX_INTERESTS as u32;
        let mut air = line(seed, (count + 1..=2 * count).map(longest));
        assert_all_hold(&air, count + 1..=2 * count);

        let now = air.now();
        (count + 1..=2 * count).for_each(|tag| air.sink().withdraw(now, InterestTag(tag)));
        (1..=count).for_each(|tag| air.declare(&longest(tag), SPREAD));
        air.run(SPREAD);
        assert_all_hold(&air, 1..=count);
    }

    #[test]
    fn withdrawals_spread_down_to_the_last_interest(seed: u64) {
        let mut air = line(seed, [interest(1, 60_000), interest(2, 60_000)]);
        for tag in 1..=2 {
            assert_all_hold(&air, tag..=2);
            let now = air.now();
            air.sink().withdraw(now, InterestTag(tag));
            air.run(SPREAD);
        }
        assert_all_hold(&air, []);
    }

    #[test]
    fn a_sink_that_may_lack_interests_adds_its_own_and_ends_none(seed: u64) {
        let mut air = line(seed, [interest(1, 60_000)]);
        air.restart_sink();
        air.sink().set_interests_complete(false);
        air.declare(&interest(2, 60_000), SPREAD);
        air.run(6 * SPREAD);
        assert_all_hold(&air, [1, 2]);
        prop_assert!(air.delivered(1, 3).is_superset(&(0..50).collect()));

        air.sink().set_interests_complete(true);
        air.run(SPREAD);
        assert_all_hold(&air, [2]);
    }

    #[test]
    fn a_correction_of_40_seconds_loses_and_repeats_no_sample(seed: u64) {
        for correction in [-40 * SECOND, 40 * SECOND] {
            let interest = Interest { duration_ms: Some(30 * MINUTE as u64), ..interest(1, 15_000) };
            let mut air = line(seed, [interest.clone()]);
            air.run(5 * MINUTE);
            air.declare(&interest, SPREAD + correction);
            air.run(20 * MINUTE);
            let starts = Vec::from_iter((1..=3).map(|number| air.start_of(number, interest.tag)));
            prop_assert!(starts.iter().all(|start| (start - SPREAD - correction).abs() < SECOND), "{:?}", starts);

            air.run(15 * MINUTE);
            (1..=3).for_each(|number| assert_eq!(air.delivered(1, number), (0..120).collect(), "node {number}"));
            prop_assert_eq!(air.samples, 3 * 120);
        }
    }
}
