//! Repair, hand-off, and recovery from any state.

use super::*;
use crate::wire::message::kind;

/// Sinks at the ends of a row, a source below its middle, and a detour around node 2.
fn bypass(detour: &[u16]) -> Field {
    paths(&[0, 6], &[&[0, 1, 2, 3, 4, 5, 6], &[3, 12], detour])
}

#[test]
fn a_branch_goes_round_a_dead_relay_and_no_reading_is_lost() {
    let mut field = settled(
        paths(&[0, 6, 9], &[&[0, 1, 2, 3, 4, 5, 6], &[3, 7, 9], &[1, 20, 21, 22, 3]]),
        &multicast(10_000, &[5]),
    );
    field.kill(2);
    field.aired.clear();
    field.run(MINUTE);
    assert_eq!(members(&mut field), [1, 3, 4, 5, 7, 20, 21, 22]);
    assert_eq!(senders(&field, kind::MULTICAST_MERGE), []);
    assert_complete(&field, &[0, 6, 9], 0);
}

#[test]
fn an_idle_tree_finds_a_dead_relay_by_its_missing_keep_alives() {
    let mut field = settled(bypass(&[1, 20, 21, 3]), &multicast(DAILY, &[12]));
    field.kill(2);
    field.run(6 * MINUTE);
    assert_eq!(members(&mut field), [1, 3, 4, 5, 12, 20, 21]);
}

#[test]
fn a_dead_merge_point_is_replaced_and_no_reading_is_lost() {
    let mut field = settled(Field::grid(1, 5, &[0, 4, 22], 1.0), &multicast(10_000, &[10, 14, 20]));
    let [old] = merge_points(&mut field)[..] else { panic!("no single merge point") };
    field.kill(old);
    field.run(4 * MINUTE);
    assert_eq!(merge_points(&mut field).len(), 1);
    assert_complete(&field, &[0, 4, 22], 0);
}

#[test]
fn a_relay_with_a_low_battery_hands_off_to_a_common_neighbour_or_a_detour() {
    for detour in [&[3, 20, 5][..], &[3, 20, 21, 22, 5]] {
        let mut field = bypass(detour);
        let links = field.links.clone();
        field.links.retain(|(from, to), _| *from < 20 && *to < 20);
        field = settled(field, &multicast(10_000, &[12]));
        field.links = links;
        field.run(10 * MINUTE);
        assert!(members(&mut field).contains(&4));
        field.node(4).set_battery(Some(10));
        field.run(30 * SECOND);
        field.aired.clear();
        field.run(2 * MINUTE);
        assert!(!members(&mut field).contains(&4) && frames(&field, FrameClass::Data).all(|aired| aired.from != 4));
        assert_complete(&field, &[0, 6], 0);
    }
}

#[test]
fn a_merge_point_with_a_low_battery_has_another_elected() {
    let mut field = settled(Field::grid(1, 5, &[0, 4, 22], 1.0), &multicast(10_000, &[10, 14, 20]));
    let [old] = merge_points(&mut field)[..] else { panic!("no single merge point") };
    field.node(old).set_battery(Some(10));
    field.run(3 * MINUTE);
    assert!(merge_points(&mut field).len() == 1 && !members(&mut field).contains(&old));
    assert_complete(&field, &[0, 4, 22], 0);
}

#[test]
fn a_relay_with_a_low_battery_stays_if_nobody_can_take_over() {
    let mut field = settled(cross(), &multicast(10_000, &[12]));
    (1..=12).filter(|node| ![6, 9].contains(node)).for_each(|node| field.node(node).set_battery(Some(10)));
    field.run(5 * MINUTE);
    field.aired.clear();
    field.run(10 * MINUTE);
    assert_eq!(senders(&field, kind::MULTICAST_MERGE), []);
    assert_complete(&field, &[0, 6, 9], 0);
}

#[test]
fn a_sink_that_reboots_or_has_no_room_for_a_while_misses_nothing() {
    let interest = multicast(10_000, &[1, 12]);
    let mut field = settled(cross(), &interest);
    field.kill(9);
    field.run(2 * MINUTE);
    field.boot_sink(9, COUNTER_BLOCK);
    field.declare(&interest, START);
    for accepting in [false, true] {
        let now = at(field.now);
        field.sink(6).set_accepting(now, accepting);
        field.run(2 * MINUTE);
    }
    assert_complete(&field, &[0, 6, 9], 0);
}

#[test]
fn a_sink_that_has_no_room_for_good_does_not_hold_up_the_others() {
    let mut field = settled(cross(), &multicast(5_000, &[]));
    let now = at(field.now);
    field.sink(6).set_accepting(now, false);
    field.run(15 * MINUTE);
    assert_complete(&field, &[0, 9], 0);
}

#[test]
fn queues_that_filled_while_all_sinks_were_down_drain_although_records_cross_both_ways() {
    let (sinks, interest) = ([0, 4, 22], multicast(10_000, &[]));
    for seed in 1..=2 {
        let mut field = settled(Field::grid(seed, 5, &sinks, 0.9), &interest);
        // Records of another scheme share the queues, and flow against those that climb.
        let other = crate::testing::interest(17, 30_000);
        field.declare(&other, START);
        field.run(15 * SECOND);
        sinks.into_iter().for_each(|sink| field.kill(sink));
        let down = field.now;
        field.run(20 * MINUTE);
        assert!(field.nodes().all(|node| node.stats().dropped_samples > 0));
        sinks.into_iter().for_each(|sink| field.boot_sink(sink, COUNTER_BLOCK));
        [&interest, &other].into_iter().for_each(|interest| field.declare(interest, START));
        field.run(3 * MINUTE);
        assert!(field.nodes().all(|node| node.queued() < 16));
        // The 24 slots that a node keeps for its own samples last this long.
        sinks.into_iter().for_each(|sink| assert_eq!(missing(&field, sink, 0..down + 3 * MINUTE), [], "sink {sink}"));
    }
}

#[test]
#[cfg(feature = "scramble")]
fn from_any_state_there_is_soon_one_tree_that_serves_every_sink() {
    let sinks = [0, 4, 22];
    for seed in 1..=4 {
        let mut field = settled(Field::grid(seed, 5, &sinks, 0.9), &multicast(30_000, &[]));
        let now = at(field.now);
        for (number, host) in &mut field.hosts {
            let seed = seed << 16 | u64::from(*number);
            match host {
                Host::Node(node) => node.scramble(now, seed),
                Host::Sink(sink) => sink.scramble(now, seed),
            }
        }
        field.run(10 * MINUTE);
        let since = field.now;
        field.run(3 * MINUTE);
        assert_eq!((merge_points(&mut field).len(), members(&mut field).len()), (1, 22), "seed {seed}");
        for sink in sinks {
            assert_eq!(missing(&field, sink, since..field.now - 30 * SECOND), [], "seed {seed}, sink {sink}");
        }
    }
}
