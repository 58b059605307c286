use std::vec::Vec;

use super::field::*;
use crate::{
    testing::{at, id},
    wire::message::kind,
    *,
};

fn interest(tag: u32, interval_ms: u32) -> Interest {
    Interest { routing: Routing::Camp, ..crate::testing::interest(tag, interval_ms) }
}

/// Sets CAMP going with an interest that causes no readings.
fn start(field: &mut Field) {
    field.declare(&Interest { attribute: AttributeId::of("radon"), ..interest(9, 60_000) }, 0);
}

fn structures(field: &mut Field) -> Vec<Structure> {
    let (ids, now): (Vec<_>, _) = (field.nodes().map(|node| node.id().get()).collect(), at(field.now));
    let structure = |node: &mut Node| {
        let tag = node.interests().next()?;
        node.structure(now, tag)
    };
    ids.into_iter().map(|id| structure(field.node(id)).unwrap()).collect()
}

fn sinks(field: &mut Field) -> Vec<u16> {
    structures(field).iter().map(|structure| structure.sink.map_or(u16::MAX, NodeId::get)).collect()
}

fn parent(field: &mut Field, node: u16) -> Option<u16> {
    Some(structures(field).iter().find(|structure| structure.node == id(node))?.edges().first()?.to.get())
}

#[test]
fn on_clean_links_each_node_takes_a_shortest_route() {
    let mut field = Field::grid(1, 6, &[0], 1.0);
    start(&mut field);
    field.run(25 * SECOND);
    for Structure { node, hops, .. } in structures(&mut field) {
        assert_eq!(hops.map(u16::from), Some(node.get() % 6 + node.get() / 6));
    }
}

#[test]
fn a_late_sink_wins_the_nodes_that_are_clearly_nearer_to_it() {
    let mut field = Field::line(9, 1.0);
    field.kill(9);
    start(&mut field);
    field.run(MINUTE);
    field.boot_sink(9, 0);
    start(&mut field);
    field.run(25 * SECOND);
    // Node 5 would save one hop, which the hysteresis does not allow.
    assert_eq!(sinks(&mut field), [0, 0, 0, 0, 0, 9, 9, 9]);
}

#[test]
fn a_clearly_higher_bid_overcomes_the_hysteresis() {
    let mut field = Field::line(9, 1.0);
    field.kill(9);
    start(&mut field);
    field.node(4).set_battery(Some(20));
    field.run(MINUTE);
    field.boot_sink(9, 0);
    start(&mut field);
    field.run(25 * SECOND);
    assert_eq!(sinks(&mut field), [0, 0, 0, 0, 9, 9, 9, 9]);
}

#[test]
fn of_two_equal_parents_the_one_with_more_charge_is_used() {
    let mut field = Field::grid(1, 2, &[0], 1.0);
    field.declare(&interest(1, 5_000), 0);
    for (weak, strong) in [(1, 2), (2, 1)] {
        field.node(weak).set_battery(Some(30));
        field.node(strong).set_battery(Some(90));
        field.run(70 * SECOND);
        assert_eq!(parent(&mut field, 3), Some(strong));
    }
}

#[test]
fn a_node_that_overhears_a_worse_route_bids_for_it() {
    let mut field = Field::line(4, 1.0);
    field.declare(&interest(1, 2_000), 0);
    // Stop just after a round, so that no periodic BID is due.
    field.run(10 * MINUTE + 30 * SECOND);
    field.links.extend([((1, 4), 1.0), ((4, 1), 1.0)]);
    field.aired.clear();
    field.run(10 * SECOND);
    assert!(field.aired.iter().any(|aired| aired.from == 1 && aired.has(kind::BID)));
    assert_eq!(parent(&mut field, 4), Some(1));
}

#[test]
fn a_colour_fades_when_its_rounds_stop_even_with_nothing_to_send() {
    let mut field = Field::line(1, 1.0);
    start(&mut field);
    field.run(30 * SECOND);
    field.kill(0);
    // Only the clock moves on, so no SEND can find out.
    for (minutes, sink) in [(4, 0), (6, u16::MAX)] {
        field.now = minutes * MINUTE;
        field.node(1).handle_timeout(at(minutes * MINUTE));
        assert_eq!(sinks(&mut field), [sink]);
    }
}

#[test]
fn an_equal_neighbour_joins_the_parent_list_and_takes_over_without_a_call() {
    let mut field = Field::grid(1, 2, &[0], 1.0);
    field.declare(&interest(1, 5_000), 0);
    field.run(2 * MINUTE);
    assert_eq!(structures(&mut field)[2].edges().len(), 2);
    let dead = parent(&mut field, 3).unwrap();
    field.kill(dead);
    field.aired.clear();
    field.run(30 * SECOND);
    assert_eq!(parent(&mut field, 3), Some(3 - dead));
    assert!(!field.aired.iter().any(|aired| aired.has(kind::CALL)));
}

#[test]
fn a_parent_that_is_heard_but_never_acknowledges_is_dropped() {
    let mut field = Field::line(3, 1.0);
    field.links.insert((0, 3), 1.0);
    field.declare(&Interest { duration_ms: Some(600_000), ..interest(1, 10_000) }, 5 * SECOND);
    field.run(11 * MINUTE);
    assert_eq!(field.delivered(1, 3), (0..60).collect());
    assert!(field.node(3).stats().retries < 40, "{:?}", field.node(3).stats());
}

#[test]
fn when_a_sink_dies_the_other_takes_over_the_ring_and_nothing_is_lost() {
    let mut field = Field::new(1, &[0, 8], (0..16).map(|n| (n, (n + 1) % 16)), 0.9);
    field.declare(&Interest { duration_ms: Some(200_000), ..interest(1, 5_000) }, 10 * SECOND);
    field.run(MINUTE);
    field.kill(0);
    field.run(30 * SECOND);
    assert_eq!(sinks(&mut field), [8; 14]);
    field.run(3 * MINUTE);
    for node in (1..16).filter(|node| *node != 8) {
        assert_eq!(field.delivered(1, node), (0..40).collect());
    }
}

#[test]
fn nodes_that_are_cut_off_turn_gray_and_do_not_pass_readings_round() {
    for seed in 0..5 {
        let mut field = Field::grid(seed, 4, &[0], 0.8);
        field.declare(&interest(1, 30_000), 0);
        field.run(2 * MINUTE);
        field.kill(0);
        field.run(6 * MINUTE);
        field.aired.clear();
        field.run(10 * MINUTE);
        assert_eq!(sinks(&mut field), [u16::MAX; 15]);
        assert!(field.aired.iter().all(|aired| aired.transmit.class == FrameClass::Control));
    }
}

#[test]
fn a_sink_with_no_room_stops_attracting_traffic() {
    let mut field = Field::new(1, &[0, 6], (0..6).map(|n| (n, n + 1)), 1.0);
    start(&mut field);
    field.run(30 * SECOND);
    field.sink(0).set_accepting(at(30 * SECOND), false);
    field.run(10 * SECOND);
    assert_eq!(sinks(&mut field), [6; 5]);
    field.sink(0).set_accepting(at(40 * SECOND), true);
    field.run(10 * SECOND);
    assert_eq!(sinks(&mut field)[..2], [0, 0]);
}
