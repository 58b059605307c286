use std::vec::Vec;

use super::field::*;
use crate::{testing::*, *};

fn frames(field: &Field, class: FrameClass) -> usize {
    field.aired.iter().filter(|aired| aired.transmit.class == class).count()
}

fn sent_to(field: &Field, from: u16, to: u16) -> usize {
    let is_send = |aired: &&Aired| aired.from == from && aired.transmit.class == FrameClass::Data;
    field.aired.iter().filter(is_send).filter(|aired| aired.transmit.meant_for == Some(id(to))).count()
}

#[test]
fn readings_travel_as_one_wave_and_each_node_sends_once() {
    let mut field = Field::line(8, 1.0);
    field.declare(&interest(1, 60_000), 0);
    field.run(10 * MINUTE);
    field.aired.clear();
    field.run(60 * MINUTE);
    // Eight readings fit one frame; now and then a status needs another.
    assert!((8 * 60..9 * 60).contains(&frames(&field, FrameClass::Data)), "{}", frames(&field, FrameClass::Data));
    assert!(frames(&field, FrameClass::Control) <= 9 * 31, "only the refreshes");
    for (time, _, report) in &field.reports {
        if let Report::Reading(reading) = report {
            assert!(time - i64::from(reading.sample) * MINUTE < if reading.sample == 0 { 6 * SECOND } else { MINUTE });
        }
    }
}

#[test]
fn two_good_links_beat_one_bad_one() {
    let mut field = Field::line(2, 1.0);
    field.links.extend([((0, 2), 0.95), ((2, 0), 0.15)]);
    field.declare(&interest(1, 10_000), 0);
    field.run(5 * MINUTE);
    field.aired.clear();
    field.run(30 * MINUTE);
    assert!(sent_to(&field, 2, 1) > 5 * sent_to(&field, 2, 0));
}

/// Relays 1 to 3 beside the sink, and 24 nodes that hear all three. Relay 1 is alone at first, so all choose it.
fn crowd(seed: u64, battery: fn(u16) -> Option<u8>) -> Field {
    let links = (1..=3).flat_map(|relay| (10..34).chain([0]).map(move |other| (relay, other)));
    let mut field = Field::new(seed, &[0], links, 0.95);
    [2, 3].into_iter().for_each(|relay| field.kill(relay));
    field.declare(&interest(1, 60_000), 0);
    field.run(5 * MINUTE);
    [2, 3].into_iter().for_each(|relay| field.boot(relay, 0));
    (1..=3).chain(10..34).for_each(|node| field.node(node).set_battery(battery(node)));
    field.run(90 * MINUTE);
    field
}

fn children(field: &Field) -> [usize; 3] {
    [1, 2, 3].map(|relay| field.nodes().filter(|node| node.route().unwrap().parent == id(relay)).count())
}

#[test]
fn the_children_of_a_crowded_relay_spread_out() {
    for seed in 0..3 {
        let children = children(&crowd(seed, |_| None));
        assert!(children.iter().all(|count| *count <= 14), "{seed}: {children:?}");
    }
}

#[test]
fn a_relay_with_less_charge_keeps_fewer_children() {
    let [weak, second, third] = children(&crowd(1, |node| Some(if node == 1 { 45 } else { 100 })));
    assert!(weak < second.min(third), "{weak}, {second} and {third}");
}

#[test]
fn a_relay_on_mains_draws_the_children_of_those_on_batteries() {
    let children = children(&crowd(1, |node| (node != 3).then_some(100)));
    assert!(children[2] >= 20, "{children:?}");
}

#[test]
fn rare_readings_and_statuses_share_their_waves() {
    for interval in [10 * MINUTE, 60 * MINUTE] {
        let mut field = Field::new(1, &[0], [(0, 1), (1, 2), (2, 3)], 1.0);
        field.declare(&interest(1, interval as u32), 0);
        field.run(62 * MINUTE);
        field.reports.clear();
        field.run(120 * MINUTE);
        assert!(field.reports.iter().all(|(time, ..)| time % (5 * MINUTE) < MINUTE), "every report comes in a wave");
        let is_status = |report: &Report| matches!(report, Report::Status(status) if status.node == id(3));
        let statuses: Vec<_> = field.reports.iter().filter(|(.., it)| is_status(it)).map(|(time, ..)| *time).collect();
        assert!(statuses.len() >= 12 && statuses.windows(2).all(|pair| pair[1] - pair[0] < 11 * MINUTE));
        assert!(interval > 10 * MINUTE || statuses.iter().all(|time| time % interval < MINUTE), "{statuses:?}");
    }
}

#[test]
fn a_nearly_empty_relay_is_worth_a_detour() {
    let mut field = Field::new(1, &[0], [(0, 1), (1, 4), (0, 2), (2, 3), (3, 4)], 1.0);
    field.declare(&interest(1, 10_000), 0);
    field.run(MINUTE);
    assert_eq!(field.node(4).route().unwrap().parent, id(1));
    field.node(1).set_battery(Some(5));
    field.run(MINUTE);
    assert_eq!(field.node(4).route().unwrap().parent, id(3));
}

#[test]
fn the_far_sink_takes_over_a_long_line_and_nothing_is_lost() {
    let mut field = Field::new(1, &[0, 30], (0..30).map(|n| (n, n + 1)), 0.9);
    field.declare(&Interest { duration_ms: Some(600_000), ..interest(1, 60_000) }, MINUTE);
    field.run(5 * MINUTE);
    field.kill(0);
    field.run(2 * MINUTE);
    assert!((1..30).all(|node| field.delivered(1, node).contains(&4)));
    field.run(5 * MINUTE);
    assert!((1..30).all(|node| field.delivered(1, node) == (0..10).collect()));
}

#[test]
fn a_field_without_a_sink_falls_quiet_and_wakes_at_once_when_it_is_back() {
    for seed in 0..5 {
        let mut field = Field::grid(seed, 5, &[0], 0.7);
        field.declare(&interest(1, 60_000), MINUTE);
        field.run(5 * MINUTE);
        field.kill(0);
        field.run(10 * MINUTE);
        field.aired.clear();
        field.run(10 * MINUTE);
        assert_eq!(frames(&field, FrameClass::Data), 0);
        assert!(frames(&field, FrameClass::Control) < 24 * 10);
        field.boot_sink(0, COUNTER_BLOCK);
        field.declare(&interest(1, 60_000), MINUTE);
        field.run(3 * MINUTE);
        let missing: Vec<_> =
            (1..25).filter(|node| !field.delivered(1, *node).is_superset(&(0..25).collect())).collect();
        assert_eq!(missing, [0; 0]);
    }
}

#[test]
fn a_node_that_nobody_hears_spares_the_channel_after_one_search() {
    let mut field = Field::grid(1, 4, &[0], 1.0);
    field.boot(99, 0);
    field.links.extend((0..16).map(|from| ((from, 99), 1.0)));
    field.declare(&interest(1, 60_000), 0);
    let hours = [(); 4].map(|()| {
        field.aired.clear();
        field.run(60 * MINUTE);
        field.aired.iter().filter(|aired| aired.from == 99).count()
    });
    assert!(hours.iter().sum::<usize>() < 1024 + 4 * 6 * 60 && hours[3] < 6 * 60, "{hours:?}");
}

#[test]
fn a_node_finds_its_one_two_way_link_among_more_one_way_links_than_its_table_holds() {
    let crowd = (0..42).flat_map(|a| (0..a).map(move |b| (a, b)));
    let mut field = Field::new(1, &[0], crowd, 0.95);
    field.boot(99, 0);
    field.links.extend((1..41).map(|from| ((from, 99), 0.95)).chain([((41, 99), 0.6), ((99, 41), 0.6)]));
    field.declare(&interest(1, 60_000), 0);
    field.run(45 * MINUTE);
    assert!(field.delivered(1, 99).is_superset(&(1..40).collect()), "{:?}", field.delivered(1, 99));
}

#[test]
fn a_node_that_loses_its_parent_finds_a_weak_link_among_one_way_links() {
    for seed in 0..5 {
        let mut field = Field::new(seed, &[0], (1..14).map(|relay| (0, relay)).chain([(1, 99)]), 0.9);
        field.links.extend((2..14).map(|from| ((from, 99), 0.2)).chain([((99, 13), 0.5)]));
        field.declare(&interest(1, 60_000), 0);
        field.run(10 * MINUTE);
        field.kill(1);
        field.run(20 * MINUTE);
        assert!(field.delivered(1, 99).is_superset(&(10..25).collect()), "{seed}: {:?}", field.delivered(1, 99));
    }
}
