use std::{
    collections::{BTreeMap, VecDeque},
    vec::Vec,
};

use super::field::*;
use crate::{
    testing::*,
    wire::{message::kind, packet::Messages},
    *,
};

const TAG: InterestTag = InterestTag(1);
/// So long that no reading is taken after the first.
const DAILY: u32 = 86_400_000;

fn shortest(tag: u32, interval_ms: u32) -> Interest {
    Interest { routing: Routing::Shortest, max_delay_ms: 0, ..interest(tag, interval_ms) }
}

/// The field a minute after it was given an interest.
fn settled(mut field: Field, interval_ms: u32) -> Field {
    field.run(30 * SECOND);
    field.declare(&shortest(1, interval_ms), 35 * SECOND);
    field.run(MINUTE);
    field
}

fn structure(field: &mut Field, node: u16, tag: InterestTag) -> Option<Structure> {
    let now = at(field.now);
    field.node(node).structure(now, tag)
}

fn gradient(field: &mut Field, node: u16) -> Option<u16> {
    structure(field, node, TAG)?.edges().first().map(|edge| edge.to.get())
}

/// The nodes whose route is not one that a breadth-first search from these sinks could give.
pub(super) fn off_shortest_path(field: &mut Field, tag: InterestTag, sinks: &[u16]) -> Vec<u16> {
    let mut depths: BTreeMap<u16, u8> = sinks.iter().map(|sink| (*sink, 0)).collect();
    let mut queue: VecDeque<u16> = sinks.iter().copied().collect();
    while let Some(near) = queue.pop_front() {
        for (&(_, far), &chance) in field.links.range((near, 0)..=(near, u16::MAX)) {
            if chance > 0.0 && matches!(field.hosts.get(&far), Some(Host::Node(_))) && !depths.contains_key(&far) {
                depths.insert(far, depths[&near] + 1);
                queue.push_back(far);
            }
        }
    }
    let mut is_right = |node: u16, depth: u8| {
        let structure = structure(field, node, tag)?;
        let [edge] = structure.edges() else { return None };
        let is_nearer = field.links.contains_key(&(node, edge.to.get())) && *depths.get(&edge.to.get())? == depth - 1;
        Some(is_nearer && structure.hops == Some(depth) && sinks.contains(&structure.sink?.get()))
    };
    depths
        .iter()
        .filter(|(node, depth)| **depth > 0 && is_right(**node, **depth) != Some(true))
        .map(|it| *it.0)
        .collect()
}

/// Makes a node hear an INTEREST with this distance from a neighbour that never sent it.
fn mislead(field: &mut Field, from: u16, to: u16, distance: u8) {
    let mut messages = Messages::default();
    messages
        .item(kind::SHORTEST_INTEREST, |out| out.u32(TAG.0).and(out.bytes(&[0, 0, distance, distance, 0])))
        .unwrap();
    field.forge(from, to, messages).unwrap();
}

fn count(field: &Field, from: u16, kind: u8) -> usize {
    field.aired.iter().filter(|aired| aired.from == from && aired.has(kind)).count()
}

#[test]
fn on_clean_links_the_routes_are_those_of_a_breadth_first_search_from_all_initiators() {
    for sinks in [&[0][..], &[0, 35], &[3, 14, 20, 30]] {
        let mut field = settled(Field::grid(1, 6, sinks, 1.0), 10_000);
        assert_eq!(off_shortest_path(&mut field, TAG, sinks), []);
        assert_eq!(field.readings().filter(|reading| reading.sample == 0).count(), 36 - sinks.len());
    }
}

#[test]
fn each_of_sixteen_interests_leads_to_its_own_initiator() {
    let (mut field, sinks) = (Field::grid(1, 4, &[0, 15], 1.0), [0, 15]);
    for tag in 1..=16 {
        field.sink(sinks[tag as usize % 2]).declare(at(0), &shortest(tag, 60_000), -30 * SECOND).unwrap();
    }
    field.run(4 * MINUTE);
    for tag in 1..=16 {
        assert_eq!(off_shortest_path(&mut field, InterestTag(tag), &[sinks[tag as usize % 2]]), [], "interest {tag}");
    }
    for (_, sink, report) in &field.reports {
        assert!(!matches!(report, Report::Reading(it) if *sink != sinks[it.interest.0 as usize % 2]));
    }
    assert_eq!(field.readings().count(), 16 * 14 * 4);
}

#[test]
fn a_new_short_cut_is_found_through_a_neighbours_check_or_the_initiators_answer_to_ones_own() {
    for near in [0, 1] {
        let mut field = settled(Field::line(6, 1.0), 10_000);
        field.links.extend([((near, 6), 1.0), ((6, near), 1.0)]);
        field.run(5 * MINUTE);
        assert_eq!((gradient(&mut field, 6), off_shortest_path(&mut field, TAG, &[0])), (Some(near), std::vec![]));
    }
}

#[test]
fn a_check_is_cleared_by_a_gradient_that_has_no_entry() {
    // Sink 3 serves other interests, and sends nothing of this scheme by itself.
    let mut field = Field::new(1, &[0, 3], [(0, 1), (1, 2), (2, 3)], 1.0);
    field.sink(0).declare(at(0), &shortest(1, DAILY), 0).unwrap();
    field.run(MINUTE);
    mislead(&mut field, 3, 2, 0);
    assert_eq!(gradient(&mut field, 2), Some(3));
    field.run(15 * SECOND);
    assert_eq!(gradient(&mut field, 2), Some(1));
}

#[test]
fn a_ring_that_confirms_itself_is_cleared_since_a_check_compares_distances() {
    let mut field = settled(Field::new(1, &[0], [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 4)], 1.0), DAILY);
    field.aired.clear();
    [(5, 4), (6, 5), (4, 6)].into_iter().for_each(|(from, to)| mislead(&mut field, from, to, 2));
    assert_eq!([4, 5, 6].map(|node| gradient(&mut field, node)), [5, 6, 4].map(Some));
    // The INTERESTs that they pass on are lost, so only their CHECKs can find the ring.
    let links = core::mem::take(&mut field.links);
    field.run(SECOND);
    field.links = links;
    field.run(20 * SECOND);
    assert_eq!(off_shortest_path(&mut field, TAG, &[0]), []);
}

#[test]
fn a_reading_that_would_move_away_from_the_initiator_clears_the_entry_at_once() {
    let mut field = settled(Field::line(4, 1.0), 1_000);
    mislead(&mut field, 4, 3, 0);
    field.links.insert((3, 4), 0.0);
    field.run(250);
    field.links.insert((3, 4), 1.0);
    field.aired.clear();
    field.run(2 * SECOND);
    assert!(count(&field, 4, kind::SHORTEST_CLEAR) > 0 && gradient(&mut field, 3) != Some(4));
}

#[test]
fn the_nodes_behind_a_dead_relay_are_cleared_and_ask_again_and_lose_nothing() {
    let mut field = settled(Field::new(1, &[0], (0..9).map(|n| (n, (n + 1) % 9)), 1.0), 10_000);
    field.kill(1);
    field.run(20 * SECOND);
    assert_eq!(off_shortest_path(&mut field, TAG, &[0]), []);
    (2..9).for_each(|node| assert_eq!(field.delivered(1, node), (0..8).collect()));
}

#[test]
fn a_gradient_that_has_fallen_silent_is_an_error_even_with_nothing_to_send() {
    let mut field = settled(Field::line(1, 1.0), DAILY);
    field.kill(0);
    // Too short a time for the next health report to find out.
    field.node(1).handle_timeout(at(10 * MINUTE));
    assert_eq!(gradient(&mut field, 1), None);
}

#[test]
fn a_gradient_that_is_heard_but_never_acknowledges_is_given_up() {
    let mut field = Field::line(3, 1.0);
    field.links.insert((0, 3), 1.0);
    field = settled(field, 10_000);
    field.run(10 * MINUTE);
    field.aired.clear();
    field.run(30 * MINUTE);
    assert!(field.delivered(1, 3).is_superset(&(0..240).collect()));
    let is_futile = |it: &&Aired| it.from == 3 && it.transmit.destination == Destination::Node(id(0));
    assert!(field.aired.iter().filter(is_futile).count() < 40);
}

#[test]
fn a_link_that_loses_most_frames_is_longer_than_two_good_ones() {
    let mut field = Field::line(2, 1.0);
    field.links.extend([((0, 2), 0.3), ((2, 0), 0.3)]);
    field = settled(field, 5_000);
    field.run(10 * MINUTE);
    assert_eq!(gradient(&mut field, 2), Some(1));
}

#[test]
fn no_way_to_a_dead_initiator_lives_on_and_a_new_one_is_found_at_once() {
    let mut field = settled(Field::grid(1, 7, &[0], 0.8), 30_000);
    field.kill(0);
    field.run(3 * MINUTE);
    field.aired.clear();
    field.run(2 * MINUTE);
    assert!(!field.aired.iter().any(|aired| aired.has(kind::SHORTEST_INTEREST)));
    assert!((1..49).all(|node| gradient(&mut field, node).is_none()));
    field.boot_sink(0, COUNTER_BLOCK);
    field.declare(&shortest(1, 30_000), 35 * SECOND);
    field.run(2 * MINUTE);
    (1..49).for_each(|node| assert!(field.delivered(1, node).is_superset(&(0..12).collect()), "node {node}"));
}

#[test]
fn an_initiator_with_no_room_hands_its_nodes_to_another_and_wins_them_back() {
    let mut field = settled(Field::new(1, &[0, 5], (0..5).map(|n| (n, n + 1)), 1.0), 10_000);
    for (accepting, sinks) in [(false, &[5][..]), (true, &[0, 5])] {
        let now = at(field.now);
        field.sink(0).set_accepting(now, accepting);
        field.run(8 * SECOND);
        assert_eq!(off_shortest_path(&mut field, TAG, sinks), []);
    }
}

#[test]
fn an_initiator_broadcasts_again_only_when_answers_stop_and_ever_more_rarely() {
    let mut field = settled(Field::line(3, 1.0), 10_000);
    field.aired.clear();
    field.run(30 * MINUTE);
    assert_eq!(count(&field, 0, kind::SHORTEST_INTEREST), 0);
    field.sensor = |_, _| Sample::Nothing;
    field.run(MINUTE);
    assert_eq!([0, 3].map(|node| count(&field, node, kind::SHORTEST_INTEREST)), [1, 1]);
    field.run(30 * MINUTE);
    assert_eq!(count(&field, 0, kind::SHORTEST_INTEREST), 5);
}

#[test]
fn a_node_that_boots_late_asks_for_its_way() {
    let mut field = settled(Field::line(3, 1.0), DAILY);
    field.boot(3, COUNTER_BLOCK);
    field.run(4 * SECOND);
    assert_eq!(gradient(&mut field, 3), Some(2));
}
