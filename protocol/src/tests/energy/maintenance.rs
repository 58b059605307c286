//! Floods, repair and recovery.

use super::*;

fn ring(stations: u16, sinks: &[u16]) -> Field {
    let mut field = Field::new(1, sinks, (0..stations).map(|n| (n, (n + 1) % stations)), 1.0);
    place(&mut field, []);
    field.run(MINUTE);
    field.declare(&energy(1, 10_000), field.now);
    field.run(35 * SECOND);
    field
}

fn all_have_delivered(field: &Field, sample: u32) -> bool {
    field.nodes().all(|node| field.delivered(1, node.id().get()).contains(&sample))
}

#[test]
fn a_steady_field_spends_one_request_for_each_node_and_flood() {
    let mut field = ring(8, &[0]);
    field.aired.clear();
    field.run(30 * MINUTE);
    for node in 1..8 {
        let ours =
            field.aired.iter().filter(|aired| aired.from == node && aired.transmit.routing == Some(Routing::Energy));
        assert_eq!(ours.filter(|aired| aired.transmit.class == FrameClass::Control).count(), 6, "node {node}");
    }
}

#[test]
fn a_short_detour_is_found_without_the_sink() {
    let mut field = ring(8, &[0]);
    field.kill(1);
    field.aired.clear();
    field.run(45 * SECOND);
    assert!(all_have_delivered(&field, 5));
    assert!(!senders(&field, kind::ENERGY_REQUEST).contains(&0));
}

#[test]
fn a_node_whose_whole_table_dies_at_once_gives_each_entry_one_try() {
    let mut field = unplaced(&[(0, 1), (0, 2), (0, 3), (1, 4), (2, 4), (3, 4), (0, 5), (5, 6), (6, 7), (7, 4)]);
    field.declare(&energy(1, 10_000), field.now);
    field.run(6 * MINUTE + 5 * SECOND);
    assert_eq!(table(&mut field, 4).len(), 3);
    (1..=3).for_each(|relay| field.kill(relay));
    field.run(MINUTE);
    assert!(field.delivered(1, 4).is_superset(&(37..42).collect()));
    assert_eq!(table(&mut field, 4), [(7, 100)]);
}

/// Asserts that the longest routes stay below `bound`. About one repair in twenty lets a reading circle for a moment,
/// so a quarter of the seeds may exceed it.
#[track_caller]
fn assert_mostly_below(longest_ways: impl Iterator<Item = Option<u8>>, bound: u8) {
    let ways: std::vec::Vec<u8> = longest_ways.map(Option::unwrap).collect();
    assert!(ways.iter().filter(|hops| **hops >= bound).count() <= ways.len() / 4, "{ways:?}");
}

#[test]
fn readings_wait_while_ranks_rise_and_do_not_spin_round_a_loop() {
    let longest_ways = (0..12).map(|seed| {
        // Five neighbours lose the relay that they share. The only other way is long.
        let clique = (1..=6).flat_map(|a| (1..a).map(move |b| (a, b)));
        let detour = (6..12).map(|n| (n, n + 1));
        let mut field = Field::new(seed, &[0], clique.chain(detour).chain([(0, 1), (12, 0)]), 1.0);
        place(&mut field, []);
        field.run(MINUTE);
        field.declare(&Interest { max_delay_ms: 0, ..energy(1, 10_000) }, field.now);
        field.run(35 * SECOND);
        field.kill(1);
        field.run(2 * MINUTE);
        assert!(all_have_delivered(&field, 4), "seed {seed}");
        most_hops(&field)
    });
    assert_mostly_below(longest_ways, 30);
}

#[test]
fn a_detour_too_long_to_tell_from_a_loop_brings_the_next_flood_forward() {
    let mut field = ring(20, &[0]);
    field.kill(1);
    field.run(2 * MINUTE);
    assert!(all_have_delivered(&field, 5));
    assert!(senders(&field, kind::ENERGY_REFLOOD).contains(&19));
}

#[test]
fn when_one_sink_dies_or_has_no_room_the_other_takes_over() {
    for dies in [true, false] {
        let mut field = ring(12, &[0, 6]);
        let now = at(field.now);
        if dies {
            field.kill(0)
        } else {
            field.sink(0).set_accepting(now, false)
        }
        field.run(MINUTE);
        assert!((4..7).all(|sample| all_have_delivered(&field, sample)));
    }
}

#[test]
fn a_neighbour_that_is_heard_but_never_acknowledges_leaves_the_table() {
    let mut field = unplaced(&[(0, 1), (1, 2), (2, 3)]);
    field.links.insert((0, 3), 1.0);
    field.declare(&Interest { duration_ms: Some(600_000), ..energy(1, 10_000) }, field.now + SECOND);
    field.run(11 * MINUTE);
    assert_eq!(field.delivered(1, 3), (0..60).collect());
    assert!(sends(&field, 3, 0) < 30, "{}", sends(&field, 3, 0));
}

#[test]
fn nodes_that_are_cut_off_keep_their_readings_until_the_sink_is_back() {
    let longest_ways = (0..8).map(|seed| {
        let mut field = Field::grid(seed, 4, &[0], 0.8);
        let interest = energy(1, 60_000);
        field.declare(&interest, 10 * SECOND);
        field.run(2 * MINUTE);
        field.kill(0);
        field.run(20 * MINUTE);
        field.aired.clear();
        field.run(5 * MINUTE);
        assert!((1..16).all(|from| (0..16).all(|to| sends(&field, from, to) == 0)));
        field.boot_sink(0, 1 << 20);
        field.declare(&interest, 10 * SECOND);
        field.run(2 * MINUTE);
        assert!((0..27).all(|sample| all_have_delivered(&field, sample)), "seed {seed}");
        most_hops(&field)
    });
    assert_mostly_below(longest_ways, 30);
}

#[cfg(feature = "scramble")]
#[test]
fn from_any_state_delivery_is_back_within_twelve_minutes() {
    for seed in 0..10 {
        let mut field = Field::grid(seed, 4, &[0], 0.9);
        field.declare(&energy(1, 30_000), 0);
        field.run(2 * MINUTE);
        for (number, host) in &mut field.hosts {
            match host {
                Host::Node(node) => node.scramble(at(2 * MINUTE), seed << 16 | u64::from(*number)),
                Host::Sink(sink) => sink.scramble(at(2 * MINUTE), seed),
            }
        }
        for sample in 28..34 {
            field.run(i64::from(sample + 2) * 30 * SECOND - field.now);
            assert!(all_have_delivered(&field, sample), "seed {seed}, sample {sample}");
        }
    }
}
