//! Where a request goes.

use super::*;

/// Five by five, 10 m apart, with the sink in the middle.
fn square() -> Field {
    let mut field = Field::grid(1, 5, &[12], 1.0);
    place(&mut field, (0..25).map(|n| (n % 5 * 10, n / 5 * 10)));
    field.run(MINUTE);
    field
}

#[test]
fn only_the_nodes_between_the_sink_and_the_location_pass_the_request_on() {
    let mut field = square();
    field.declare(&Interest { region: region((40, 40), (40, 40)), ..energy(1, 10_000) }, field.now);
    field.run(12 * MINUTE);
    assert_eq!(senders(&field, kind::ENERGY_REQUEST), [12, 13, 14, 17, 18, 19, 22, 23, 24].into());
    assert!(field.delivered(1, 24).is_superset(&(1..70).collect()));
}

#[test]
fn a_neighbour_on_the_far_side_of_the_sink_is_no_entry_though_it_costs_the_same() {
    for (sink_at, entries) in [(Some(metres((0, 0))), &[(1, 100)][..]), (None, &[(1, 50), (2, 50)])] {
        let mut field = unplaced(&[(0, 1), (0, 2), (1, 3), (2, 3)]);
        place(&mut field, [(0, 0), (5, 0), (-15, 0), (10, 0)]);
        field.sink(0).set_position(sink_at);
        field.declare(&energy(1, 10_000), field.now);
        field.run(10 * SECOND);
        assert_eq!(table(&mut field, 3), entries);
    }
}

#[test]
fn without_positions_every_link_of_a_reading_is_progress_and_the_first_come_within_seconds() {
    let mut field = Field::grid(1, 5, &[0], 1.0);
    place(&mut field, []);
    field.run(MINUTE);
    field.declare(&energy(1, 10_000), field.now + SECOND);
    field.run(6 * SECOND);
    assert!((1..25).all(|node| field.delivered(1, node).contains(&0)));
    field.run(2 * MINUTE);
    assert!(field.readings().all(|reading| u16::from(reading.hops) == reading.node.get() % 5 + reading.node.get() / 5));
    assert_eq!(table(&mut field, 24), [(19, 50), (23, 50)]);
}

#[test]
fn a_source_beyond_a_void_gets_the_request_by_repair() {
    // A horseshoe: the only way leads away from the source first.
    let mut field = unplaced(&[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (0, 8)]);
    place(&mut field, [(0, 0), (0, 10), (0, 20), (0, 30), (15, 30), (30, 25), (30, 10), (25, 0), (-10, 0)]);
    field.declare(&Interest { region: region((20, 0), (30, 0)), ..energy(1, 10_000) }, field.now + SECOND);
    field.run(MINUTE);
    assert!(field.delivered(1, 7).contains(&0));
    // The relays then pass floods on because they carry readings, although geography would not have them do so.
    field.aired.clear();
    field.run(30 * MINUTE);
    assert_eq!(senders(&field, kind::ENERGY_REQUEST), (0..8).collect());
    assert_eq!(senders(&field, kind::ENERGY_REPAIR), [].into());
}

#[test]
fn a_node_sends_repair_only_if_location_type_and_subtype_all_name_it() {
    let mut field = unplaced(&[(0, 1), (0, 2), (0, 3), (0, 4)]);
    let [temperature, light] = ["temperature", "light"].map(|name| name.parse::<Attribute>().unwrap());
    for (number, sensors) in [(2, &[][..]), (3, &[light]), (4, &[temperature])] {
        let identity = Identity { frame_counter: 1_000, ..identity(number, &mut fastrand::Rng::with_seed(1)) };
        *field.node(number) = Node::new(identity, None, sensors, at(field.now)).unwrap();
    }
    place(&mut field, [(0, 0), (-10, 0), (10, 0), (10, 1), (10, 2)]);
    // The sink has no room, so it offers no route; and the first sample is far off, so no reading asks for one.
    field.sink(0).set_accepting(at(MINUTE), false);
    field.declare(&Interest { region: region((5, 0), (15, 5)), ..energy(1, 10_000) }, 60 * MINUTE);
    field.run(MINUTE);
    assert!(field.nodes().all(|node| node.interests().count() == 1));
    assert_eq!(senders(&field, kind::ENERGY_REPAIR), [0, 4].into());
}

#[test]
fn a_node_that_moves_into_the_location_answers() {
    let mut field = square();
    field.declare(&Interest { region: region((35, 35), (45, 45)), ..energy(1, 10_000) }, field.now);
    field.run(55 * SECOND);
    let now = at(field.now);
    field.node(11).set_position(now, Some(metres((40, 35))));
    field.run(30 * SECOND);
    assert_eq!(field.delivered(1, 11).into_iter().filter(|sample| *sample < 8).collect::<Vec<_>>(), [6, 7]);
}

#[test]
fn sixteen_interests_get_their_routes_and_none_is_kept_up_after_they_end() {
    let mut field = Field::grid(1, 3, &[0], 0.9);
    (1..=16).for_each(|tag| field.declare(&Interest { duration_ms: Some(300_000), ..energy(tag, 60_000) }, MINUTE));
    field.run(8 * MINUTE);
    assert!((1..=16).all(|tag| (1..9).all(|node| field.delivered(tag, node) == (0..5).collect())));
    field.aired.clear();
    field.run(20 * MINUTE);
    assert!(field.aired.iter().all(|aired| aired.transmit.routing != Some(Routing::Energy)));
}
