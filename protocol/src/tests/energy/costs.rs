//! Which paths are used, and how much.

use super::*;

/// Node 5 has two ways: by 3 and 1, or by 4 and 2.
const TWO_WAYS: [(u16, u16); 6] = [(0, 1), (1, 3), (3, 5), (0, 2), (2, 4), (4, 5)];

fn from_node(node: u16, interval_ms: u32) -> Interest {
    let mut interest = energy(1, interval_ms);
    interest.nodes.insert(id(node)).unwrap();
    interest
}

#[test]
fn a_path_is_used_less_as_any_of_its_relays_drains_and_past_the_threshold_not_at_all() {
    let mut field = unplaced(&TWO_WAYS);
    field.declare(&from_node(5, 1_000), field.now);
    // The first way costs 3, then 2 + 0.99^−50 = 3.65, then 4.75.
    for (charge, entries) in [(100, &[(3, 50), (4, 50)][..]), (99, &[(3, 45), (4, 55)]), (98, &[(4, 100)])] {
        field.node(1).set_battery(Some(charge));
        field.run(6 * MINUTE);
        assert_eq!(table(&mut field, 5), entries);
        field.aired.clear();
        field.run(10 * MINUTE);
        let share = entries.iter().find(|(to, _)| *to == 4).map_or(0, |(_, share)| usize::from(*share));
        assert!(sends(&field, 5, 4).abs_diff(6 * share) < 40, "{} at {charge}%", sends(&field, 5, 4));
    }
}

#[test]
fn nearly_flat_batteries_are_still_told_apart() {
    let mut field = unplaced(&TWO_WAYS);
    [(1, 3), (2, 2), (3, 50), (4, 100)]
        .into_iter()
        .for_each(|(node, charge)| field.node(node).set_battery(Some(charge)));
    field.declare(&from_node(5, 1_000), field.now);
    field.run(10 * SECOND);
    assert_eq!(table(&mut field, 5), [(3, 100)]);
}

#[test]
fn a_lossy_link_costs_more() {
    let mut field = unplaced(&TWO_WAYS);
    field.links.extend([((0, 1), 0.6), ((1, 0), 0.6)]);
    field.declare(&energy(1, 2_000), field.now);
    field.run(11 * MINUTE);
    assert_eq!(table(&mut field, 5), [(4, 100)]);
}

#[test]
fn the_cost_passed_on_is_the_mean_and_not_the_least() {
    let mut field = unplaced(&TWO_WAYS);
    field.node(1).set_battery(Some(99));
    field.declare(&energy(1, 10_000), field.now);
    field.run(6 * MINUTE);
    let request =
        field.aired.iter().rfind(|aired| aired.from == 5 && aired.has(kind::ENERGY_REQUEST)).unwrap().packet();
    let (_, body) = request.messages().next().unwrap();
    // 2 / (1/3 + 1/3.65) = 3.30, which is 2^1 × (1 + 83/128). A byte for "no positions" follows it.
    assert_eq!(body.0[body.0.len() - 3..][..2], (2 * 128 + 83u16).to_le_bytes());
}

#[test]
fn a_drained_relay_is_passed_by_a_longer_way_where_positions_show_that_it_leads_on() {
    // Nodes 3 and 4 are both two links from the sink, but 4 is nearer to it.
    let mut field = unplaced(&[(0, 1), (1, 3), (0, 2), (2, 4), (3, 4)]);
    place(&mut field, [(0, 0), (10, 10), (10, 0), (20, 20), (20, 10)]);
    field.declare(&energy(1, 10_000), field.now);
    field.run(MINUTE);
    assert_eq!(table(&mut field, 3), [(1, 100)]);
    field.node(1).set_battery(Some(90));
    field.run(5 * MINUTE);
    assert_eq!((table(&mut field, 3), table(&mut field, 4)), ([(4, 100)].into(), [(2, 100)].into()));
}
