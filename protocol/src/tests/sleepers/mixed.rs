//! Fields in which some stations sleep and others know nothing of slots.

use proptest::prelude::*;

use super::air::{Air, Role, Role::*};
use crate::{testing::*, tests::field::MINUTE, wire::message::kind, *};

/// Runs a line until it has joined, and then through an interest of 20 samples.
fn sampled(seed: u64, roles: &[Role], routing: Routing) -> Air {
    let mut air = Air::line(seed, roles);
    air.run(10 * MINUTE);
    air.declare(&Interest { routing, duration_ms: Some(20 * MINUTE as u64), ..interest(1, 60_000) }, 20 * MINUTE);
    air.run(40 * MINUTE);
    air
}

#[track_caller]
fn assert_all_arrive(seed: u64, roles: &[Role], routing: Routing) {
    let air = sampled(seed, roles, routing);
    for (number, role) in (0..).zip(roles).skip(1) {
        assert_eq!(air.delivered(1, number), (0..20).collect(), "node {number} of {roles:?}, {routing}");
        // An ADVERT would make an awake neighbour choose a parent that does not listen.
        assert!(*role != Sleeper || !air.kinds_sent[&number].contains(&kind::ADVERT), "node {number}");
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn sleepers_report_through_a_linux_node(seed: u64) {
        assert_all_arrive(seed, &[Sink, Linux, Sleeper, Sleeper], Routing::Auto);
    }

    #[test]
    fn linux_nodes_report_through_a_device_on_mains_whose_parent_sleeps(seed: u64) {
        assert_all_arrive(seed, &[Sink, Sleeper, Mains, Linux, Linux], Routing::Auto);
    }

    #[test]
    fn a_route_may_change_between_asleep_and_awake_again_and_again(seed: u64) {
        assert_all_arrive(seed, &[Sink, Mains, Sleeper, Mains, Sleeper, Mains, Linux], Routing::Auto);
    }

    #[test]
    fn sleepers_answer_the_interests_of_every_scheme(seed: u64) {
        for &routing in Routing::ALL {
            assert_all_arrive(seed, &[Sink, Sleeper, Sleeper], routing);
            assert_all_arrive(seed, &[Sink, Linux, Sleeper, Mains, Linux], routing);
        }
    }

    #[test]
    fn a_linux_node_takes_no_route_through_a_sleeper(seed: u64) {
        let air = sampled(seed, &[Sink, Sleeper, Linux], Routing::Auto);
        prop_assert_eq!(air.delivered(1, 1).len(), 20);
        prop_assert!(air.node(2).route().is_none());
    }
}
