//! The four phases, and grafting.

use super::*;
use crate::wire::{message::kind, packet::Messages};

#[test]
fn an_advertisement_goes_no_further_than_its_ttl() {
    let mut field = settled(Field::line(6, 1.0), &multicast(DAILY, &[]));
    // As if station 0 were a sink 99, with a TTL of 4: node 4 is the last to hear of it.
    let mut messages = Messages::default();
    let advert = [99, 0, 1, 4, 0, 1, 99, 0, 0, 0, 0, 1, 1, 0, 0, 0];
    messages.item(kind::MULTICAST_ADVERT, |out| out.bytes(&advert)).unwrap();
    field.aired.clear();
    field.forge(0, 1, messages).unwrap();
    field.run(30 * SECOND);
    let passes_on = |aired: &&Aired| {
        aired.packet().messages().any(|(kind, mut body)| kind == kind::MULTICAST_ADVERT && body.u16() == Some(99))
    };
    let relays: BTreeSet<_> = field.aired.iter().filter(passes_on).map(|aired| aired.from).collect();
    assert_eq!(relays, [1, 2, 3].into());
}

#[test]
fn the_node_with_the_least_distance_to_all_sinks_is_elected_and_builds_a_branch_to_each() {
    let mut field = settled(cross(), &multicast(10_000, &[3]));
    assert_eq!(merge_points(&mut field), [3]);
    assert_eq!(edges(&mut field, 3).into_iter().collect::<BTreeSet<_>>(), [2, 4, 7].into());
    assert_eq!([1, 5, 8].map(|node| edges(&mut field, node)), [[2, 0], [4, 6], [7, 9]]);
    assert_eq!(members(&mut field), [1, 2, 3, 4, 5, 7, 8]);
}

#[test]
fn among_equal_candidates_the_lowest_id_is_elected() {
    let mut field = settled(paths(&[0, 9], &[&[0, 7, 5, 2, 8, 6, 9]]), &multicast(10_000, &[]));
    assert_eq!(merge_points(&mut field), [2]);
}

#[test]
fn a_candidate_that_reaches_more_sinks_beats_a_nearer_one() {
    // Sinks do not relay, so node 1 knows nothing of sink 9.
    let field = paths(&[0, 2, 9], &[&[0, 1, 2], &[0, 3, 4, 5, 2], &[4, 6, 7, 9]]);
    let mut field = settled(field, &multicast(10_000, &[7]));
    assert!(merge_points(&mut field).contains(&4));
    assert_complete(&field, &[0, 2, 9], 0);
}

#[test]
fn a_lossy_field_agrees_on_one_merge_point_and_then_holds_no_more_elections() {
    for seed in 1..=4 {
        let mut field = settled(Field::grid(seed, 6, &[0, 5, 32], 0.8), &multicast(30_000, &[]));
        field.run(3 * MINUTE);
        field.aired.clear();
        field.run(5 * MINUTE);
        assert_eq!((merge_points(&mut field).len(), senders(&field, kind::MULTICAST_MERGE)), (1, Vec::new()));
        assert_complete(&field, &[0, 5, 32], MINUTE);
    }
}

#[test]
fn one_sink_needs_no_election() {
    let mut field = settled(Field::line(4, 1.0), &multicast(10_000, &[]));
    assert_eq!((senders(&field, kind::MULTICAST_MERGE), edges(&mut field, 4)), (Vec::new(), [3].into()));
    assert_complete(&field, &[0], 0);
}

#[test]
fn a_new_source_is_grafted_on_at_the_nearest_node_of_the_tree() {
    let mut field = paths(&[0, 6], &[&[0, 1, 2, 3, 4, 5, 6], &[5, 10, 11, 12], &[1, 20, 21, 22, 23, 12]]);
    field.kill(12);
    field = settled(field, &multicast(10_000, &[12]));
    assert_eq!(members(&mut field), [1, 2, 3, 4, 5]);
    field.aired.clear();
    field.boot(12, 0);
    field.run(3 * MINUTE);
    assert_eq!(members(&mut field), [1, 2, 3, 4, 5, 10, 11, 12]);
    assert_eq!(senders(&field, kind::MULTICAST_MERGE), []);
    assert_complete(&field, &[0, 6], 0);
}

#[test]
fn a_new_sink_is_grafted_on_at_the_nearest_node_of_the_tree() {
    // From the merge point, the way through 20 is shorter. But the branch to sink 6 passes within two hops.
    let mut field = paths(&[0, 6, 9], &[&[0, 1, 2, 3, 4, 5, 6], &[5, 10, 9], &[1, 20, 21, 22, 9]]);
    let interest = multicast(10_000, &[1]);
    field.kill(9);
    field = settled(field, &interest);
    assert_eq!(merge_points(&mut field), [1]);
    field.aired.clear();
    field.boot_sink(9, 0);
    field.declare(&interest, START);
    let joined = field.now;
    field.run(2 * MINUTE);
    assert_eq!(members(&mut field), [1, 2, 3, 4, 5, 10]);
    assert_eq!(senders(&field, kind::MULTICAST_MERGE), []);
    assert_complete(&field, &[0, 6, 9], joined + 5 * SECOND);
}
