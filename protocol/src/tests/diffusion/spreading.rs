//! Exploratory interests: the gradients that they leave, and the three ways in which they spread.

use super::*;

/// Stations 0 to 8 in a row, a metre apart, with the sink in the middle.
fn row() -> Field {
    let mut field = Field::new(1, &[4], (0..8).map(|n| (n, n + 1)), 1.0);
    field.sink(4).set_position(Position::from_metres(4.0, 0.0));
    field
}

/// An interest in node 8 of such a row, by its place.
fn far_end(tag: u32) -> Interest {
    let [a, b] = [(7.5, -1.0), (9.0, 1.0)].map(|(x, y)| Position::from_metres(x, y).unwrap());
    Interest { region: Some(Region::new(a, b)), ..diffusion(tag, &[]) }
}

#[test]
fn a_flood_is_re_sent_once_by_each_node_and_leaves_a_gradient_towards_each_neighbour() {
    // No such node answers, so nothing is reinforced.
    let mut field = asked(Field::grid(1, 3, &[0], 1.0), &diffusion(1, &[99]));
    assert_eq!(senders(&field, kind::DIFFUSION_EXPLORE), Vec::from_iter(0..9));
    assert_eq!(gradients(&mut field, 4, EdgeKind::Exploratory), [1, 3, 5, 7]);
    assert_eq!(gradients(&mut field, 1, EdgeKind::Exploratory), [0, 2, 4]);
    assert_eq!(senders(&field, kind::DIFFUSION_REINFORCE), []);
}

#[test]
fn the_rounds_of_two_sinks_are_passed_on_as_one() {
    let mut field = asked(Field::grid(1, 3, &[0, 8], 1.0), &diffusion(1, &[99]));
    watch(&mut field, PERIOD);
    assert_eq!(senders(&field, kind::DIFFUSION_EXPLORE), Vec::from_iter(0..9));
}

#[test]
fn a_gradient_that_is_not_refreshed_expires_and_the_entry_goes_with_its_last() {
    let mut field = asked(Field::line(3, 1.0), &diffusion(1, &[99]));
    field.kill(3);
    field.run(4 * PERIOD);
    assert_eq!(gradients(&mut field, 2, EdgeKind::Exploratory), [1, 3]);
    field.run(PERIOD);
    assert_eq!(gradients(&mut field, 2, EdgeKind::Exploratory), [1]);
    field.kill(0);
    field.run(6 * PERIOD);
    let now = at(field.now);
    assert_eq!(field.node(2).structure(now, InterestTag(1)), None);
    assert!(field.node(2).interests().eq([InterestTag(1)]));
}

#[test]
fn an_interest_in_a_region_spreads_only_towards_it() {
    let field = asked(row(), &far_end(1));
    assert_eq!(senders(&field, kind::DIFFUSION_EXPLORE), [4, 5, 6, 7, 8]);
    assert_complete(&field, 1, 8);
}

#[test]
fn where_geography_leads_into_a_dead_end_the_source_pleads_for_a_flood() {
    // The only way to node 8 starts away from it.
    let mut field = row();
    field.links.retain(|(from, to), _| from + to != 6 + 7);
    field.links.extend([((1, 8), 1.0), ((8, 1), 1.0)]);
    field = asked(field, &far_end(1));
    assert!(senders(&field, kind::DIFFUSION_PLEA).contains(&8));
    assert_eq!(path(&mut field, 8), Some(1));
    field.run(12 * PERIOD);
    assert_complete(&field, 1, 8);
}

#[test]
fn three_rounds_in_four_follow_the_data() {
    let mut field = asked(row(), &diffusion(1, &[8]));
    let reach = [(); 4].map(|()| {
        watch(&mut field, PERIOD + 5 * SECOND);
        senders(&field, kind::DIFFUSION_EXPLORE).len()
    });
    assert_eq!(reach, [5, 5, 5, 9]);
}

#[test]
fn a_new_interest_follows_the_cached_data_of_an_earlier_one() {
    for (first, second) in [(diffusion(1, &[8]), diffusion(2, &[8])), (far_end(1), far_end(2))] {
        // Node 9 is a dead end that a flood would reach, and so would geography.
        let mut field = row();
        field.links.extend([((5, 9), 1.0), ((9, 5), 1.0)]);
        field.boot(9, 0);
        field.node(9).set_position(at(0), Position::from_metres(7.0, 0.0));
        field = asked(field, &first);
        assert!(senders(&field, kind::DIFFUSION_EXPLORE).contains(&9));
        let attribute = Attribute::well_known().nth(1).unwrap().id();
        field.declare(&Interest { attribute, ..second }, field.now + 5 * SECOND);
        watch(&mut field, 20 * SECOND);
        assert_eq!(senders(&field, kind::DIFFUSION_EXPLORE), [4, 5, 6, 7, 8]);
        assert_complete(&field, 2, 8);
    }
}

#[test]
fn a_source_that_boots_between_two_rounds_does_not_wait_for_the_next() {
    let mut field = asked(Field::line(3, 1.0), &diffusion(1, &[]));
    field.boot(3, COUNTER_BLOCK);
    watch(&mut field, 15 * SECOND);
    assert_eq!(path(&mut field, 3), Some(2));
    assert!(!senders(&field, kind::DIFFUSION_EXPLORE).contains(&0));
}

#[test]
fn the_scheme_falls_silent_when_its_last_interest_is_withdrawn() {
    let mut field = asked(Field::grid(1, 3, &[0], 0.9), &diffusion(1, &[]));
    let now = at(field.now);
    field.sink(0).withdraw(now, InterestTag(1));
    field.run(MINUTE);
    watch(&mut field, 10 * MINUTE);
    assert!(field.aired.iter().all(|aired| aired.transmit.routing != Some(Routing::Diffusion)));
}
