//! Exploratory data, and positive and negative reinforcement.

use super::*;

/// Node 5 is two hops from the sink through node 1, and four through node 4.
const TWO_WAYS: [(u16, u16); 6] = [(0, 1), (1, 5), (0, 2), (2, 3), (3, 4), (4, 5)];

fn carriers(field: &Field) -> Vec<u16> {
    let is_ours = |it: &Transmit| (it.class, it.routing) == (FrameClass::Data, Some(Routing::Diffusion));
    (0..99).filter(|node| field.aired.iter().any(|it| it.from == *node && is_ours(&it.transmit))).collect()
}

#[test]
fn events_take_every_gradient_and_readings_only_the_one_that_the_sink_reinforced() {
    let mut field = asked(linked(&TWO_WAYS), &diffusion(1, &[5]));
    field.run(2 * PERIOD);
    assert!([1, 4, 5].iter().all(|node| senders(&field, kind::DIFFUSION_EVENT).contains(node)));
    let first = |from, kind| field.aired.iter().position(|aired| aired.from == from && aired.has(kind)).unwrap();
    let (event, reinforce) = (kind::DIFFUSION_EVENT, kind::DIFFUSION_REINFORCE);
    assert!([first(0, kind::DIFFUSION_EXPLORE), first(5, event), first(0, reinforce), first(1, reinforce)].is_sorted());
    assert_eq!(gradients(&mut field, 5, EdgeKind::Gradient), [1]);
    assert_eq!(gradients(&mut field, 5, EdgeKind::Exploratory), [4]);
    assert_eq!(carriers(&field), [1, 5]);
    assert_complete(&field, 1, 5);
}

#[test]
fn no_reading_moves_before_a_reinforcement() {
    let mut field = Field::line(1, 1.0);
    field.run(MINUTE);
    field.links.insert((1, 0), 0.0);
    field = asked(field, &diffusion(1, &[]));
    assert_eq!((gradients(&mut field, 1, EdgeKind::Exploratory), carriers(&field)), ([0].into(), [].into()));
}

#[test]
fn a_settled_field_explores_at_the_slow_rate_and_reinforces_nothing_anew() {
    let mut field = asked(Field::grid(1, 4, &[0], 1.0), &diffusion(1, &[]));
    field.run(3 * PERIOD);
    watch(&mut field, 10 * PERIOD);
    assert!((15 * 8..=15 * 13).contains(&senders(&field, kind::DIFFUSION_EVENT).len()));
    assert_eq!(senders(&field, kind::DIFFUSION_REINFORCE), []);
    (1..16).for_each(|node| assert_complete(&field, 1, node));
}

#[test]
fn a_better_path_is_reinforced_and_the_old_one_weakened_hop_by_hop() {
    let mut field = linked(&TWO_WAYS);
    field.kill(1);
    field = asked(field, &diffusion(1, &[5]));
    assert_eq!(carriers(&field), [2, 3, 4, 5]);
    field.boot(1, COUNTER_BLOCK);
    watch(&mut field, 16 * PERIOD);
    assert_eq!(path(&mut field, 5), Some(1));
    assert!([0, 2, 3, 4].iter().all(|node| senders(&field, kind::DIFFUSION_WEAKEN).contains(node)));
    assert_eq!([2, 3, 4].map(|node| path(&mut field, node)), [None; 3]);
    assert_eq!(gradients(&mut field, 5, EdgeKind::Exploratory), [4]);
    assert_complete(&field, 1, 5);
}

#[test]
fn the_path_of_a_source_with_nothing_to_report_is_kept_by_its_events() {
    let mut field = asked(Field::line(3, 1.0), &diffusion(1, &[3]));
    field.sensor = |_, _| Sample::Nothing;
    watch(&mut field, 10 * PERIOD);
    assert_eq!((path(&mut field, 3), senders(&field, kind::DIFFUSION_WEAKEN)), (Some(2), [].into()));
}

#[test]
fn a_link_that_loses_most_frames_gives_way_to_two_good_ones() {
    let mut field = Field::line(2, 1.0);
    field.links.extend([((0, 2), 0.3), ((2, 0), 0.3)]);
    field = asked(field, &diffusion(1, &[2]));
    field.run(10 * PERIOD);
    assert_eq!(path(&mut field, 2), Some(1));
}

#[test]
fn a_neighbour_that_is_heard_but_cannot_hear_never_gets_a_reading() {
    let mut field = Field::line(3, 1.0);
    field.links.insert((0, 3), 1.0);
    field = asked(field, &diffusion(1, &[]));
    field.run(10 * PERIOD);
    let is_futile = |it: &Transmit| it.routing == Some(Routing::Diffusion) && it.meant_for == Some(id(0));
    assert!(!field.aired.iter().any(|aired| aired.from == 3 && is_futile(&aired.transmit)));
    assert_complete(&field, 1, 3);
}

#[test]
fn more_neighbours_than_any_table_holds_are_served() {
    let everyone = (0..40).flat_map(|a| (0..a).map(move |b| (a, b)));
    let mut field = asked(Field::new(1, &[0], everyone, 1.0), &diffusion(1, &[]));
    field.run(2 * PERIOD);
    (1..40).for_each(|node| assert_complete(&field, 1, node));
}
