//! Paths that fail: local repair, loops, and sinks that come and go.

use super::*;
use crate::wire::packet::Messages;

#[test]
fn the_node_before_a_dead_relay_finds_a_detour_and_neither_end_of_the_path_takes_part() {
    let links = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (2, 7), (7, 4)];
    let mut field = asked(linked(&links), &diffusion(1, &[6]));
    let relay = path(&mut field, 4).unwrap();
    field.kill(relay);
    watch(&mut field, 18 * SECOND);
    assert_eq!(path(&mut field, 4), Some(3 + 7 - relay));
    let is_ours = |it: &Transmit| (it.class, it.routing) == (FrameClass::Control, Some(Routing::Diffusion));
    assert!(field.aired.iter().all(|aired| !is_ours(&aired.transmit) || [2, 3, 4, 7].contains(&aired.from)));
    assert_complete(&field, 1, 6);
}

#[test]
fn with_no_detour_the_nodes_upstream_are_weakened_and_the_readings_turn_back() {
    let mut field = asked(Field::new(1, &[0], (0..9).map(|n| (n, (n + 1) % 9)), 1.0), &diffusion(1, &[3]));
    field.kill(1);
    watch(&mut field, PERIOD);
    assert!(senders(&field, kind::DIFFUSION_WEAKEN).contains(&2));
    assert_eq!(path(&mut field, 3), Some(4));
    assert_complete(&field, 1, 3);
}

#[test]
fn a_relay_that_has_rebooted_gets_its_path_back() {
    let mut field = asked(Field::line(4, 1.0), &diffusion(1, &[4]));
    field.run(2 * SECOND);
    field.boot(2, COUNTER_BLOCK);
    field.run(25 * SECOND);
    assert_complete(&field, 1, 4);
}

#[test]
fn a_loop_is_broken_within_seconds_and_loses_nothing() {
    let ring = linked(&[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 5)]);
    let mut field = asked(ring, &diffusion(1, &[]));
    for (from, to) in [(6, 5), (7, 6), (5, 7)] {
        // "Task 1 costs me nothing: send it to me."
        let mut messages = Messages::default();
        let body = [1, 0, 0, 0, 0, 0, 1, to as u8, 0, to as u8, 0, 4, 0];
        messages.item(kind::DIFFUSION_REINFORCE, |out| out.bytes(&body)).unwrap();
        field.forge(from, to, messages).unwrap();
    }
    assert_eq!([5, 6, 7].map(|node| path(&mut field, node)), [6, 7, 5].map(Some));
    field.run(25 * SECOND);
    assert_eq!(path(&mut field, 5), Some(4));
    (1..8).for_each(|node| assert_complete(&field, 1, node));
}

#[test]
fn no_path_to_a_dead_sink_lives_on_and_its_successor_gets_every_reading() {
    let interest = Interest { interval_ms: 30_000, ..diffusion(1, &[]) };
    let mut field = asked(Field::grid(1, 7, &[0], 0.8), &interest);
    field.kill(0);
    field.run(4 * MINUTE);
    assert!((1..49).all(|node| path(&mut field, node).is_none()));
    field.boot_sink(0, COUNTER_BLOCK);
    field.declare(&interest, MINUTE + 5 * SECOND);
    field.run(3 * MINUTE);
    (1..49).for_each(|node| assert_complete(&field, 1, node));
}

#[test]
fn a_sink_with_no_room_hands_its_sources_to_another_and_wins_them_back() {
    let mut field = asked(Field::new(1, &[0, 6], (0..6).map(|n| (n, n + 1)), 1.0), &diffusion(1, &[]));
    for (accepting, next) in [(false, 2), (true, 0)] {
        let now = at(field.now);
        field.sink(0).set_accepting(now, accepting);
        field.run(PERIOD);
        assert_eq!(path(&mut field, 1), Some(next));
    }
    (1..6).for_each(|node| assert_complete(&field, 1, node));
}
