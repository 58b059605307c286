use std::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use super::field::*;
use crate::{testing::*, *};

fn declare(field: &mut Field, function: Aggregate, routing: Routing) {
    let mut interest = interest(1, 20_000);
    (interest.aggregate, interest.routing) = (Some(function), routing);
    field.declare(&interest, field.now + 30 * SECOND);
}

/// What reached any sink, by sample.
fn partials(field: &Field) -> BTreeMap<u32, Vec<Partial>> {
    let mut partials = BTreeMap::<_, Vec<_>>::new();
    for (_, _, report) in &field.reports {
        if let Report::Aggregate(reading) = report {
            partials.entry(reading.sample).or_default().push(reading.partial.clone());
        }
    }
    partials
}

/// Checks that the sets are nested or disjoint and that each total is the sum of its nodes' values. Returns the counts.
fn checked_counts(field: &Field) -> BTreeMap<u32, u32> {
    let check = |(sample, mut partials): (u32, Vec<Partial>)| {
        let sets: Vec<BTreeSet<_>> = partials.iter().map(|partial| partial.nodes().collect()).collect();
        for (a, b) in sets.iter().flat_map(|a| sets.iter().map(move |b| (a, b))) {
            assert!(a.is_disjoint(b) || a.is_subset(b) || b.is_subset(a), "sample {sample}: {a:?} crosses {b:?}");
        }
        let nodes: BTreeSet<_> = sets.into_iter().flatten().collect();
        let sum: f64 = nodes.iter().map(|node| value_of(node.get(), sample).to_f64()).sum();
        let total = Total::of(Aggregate::Sum, &mut partials).unwrap();
        assert!((total.value() - sum).abs() < 1e-6 && total.count() as usize == nodes.len(), "sample {sample}");
        (sample, total.count())
    };
    partials(field).into_iter().map(check).collect()
}

#[test]
fn a_line_hands_the_sink_one_record_an_interval() {
    let mut field = Field::line(12, 1.0);
    declare(&mut field, Aggregate::Sum, Routing::Auto);
    field.run(10 * MINUTE);
    let (counts, partials) = (checked_counts(&field), partials(&field));
    assert!((1..25).all(|sample| counts[&sample] == 12), "{counts:?}");
    // Now and then statuses fill a frame, which then leaves before the node's turn.
    assert!((1..25).filter(|sample| partials[sample].len() == 1).count() >= 20);
    assert_eq!(field.readings().count(), 0);
}

#[test]
fn a_result_that_two_parents_have_taken_counts_once() {
    let mut field = Field::new(1, &[0, 5], [(0, 1), (1, 3), (3, 2), (2, 5), (3, 4)], 1.0);
    declare(&mut field, Aggregate::Sum, Routing::Auto);
    // One parent goes on taking what node 3 sends, but its ACKs are lost. Then the other.
    for (mute, heard) in [(1, 2), (2, 1), (1, 2)] {
        field.run(10 * MINUTE);
        field.links.extend([((mute, 3), 0.0), ((heard, 3), 1.0)]);
    }
    field.run(10 * MINUTE);
    let counts = checked_counts(&field);
    assert!((0..100).all(|sample| counts[&sample] == 4), "{counts:?}");
    let has_two_sets_with_node_3 = |partials: &Vec<Partial>| {
        partials.iter().filter(|it| it.nodes().any(|node| node == id(3))).collect::<BTreeSet<_>>().len() > 1
    };
    assert!(partials(&field).values().any(has_two_sets_with_node_3), "no copy took a second way");
}

#[test]
fn every_scheme_counts_each_node_once_under_loss_with_two_sinks_and_dying_relays() {
    for &routing in Routing::ALL {
        let mut field = Field::grid(3, 5, &[0, 24], 0.7);
        declare(&mut field, Aggregate::Sum, routing);
        field.run(6 * MINUTE + 15 * SECOND);
        [6, 18].into_iter().for_each(|relay| field.kill(relay));
        field.run(14 * MINUTE);
        let counts = checked_counts(&field);
        assert!((25..45).all(|sample| counts[&sample] == 21), "{routing}: {counts:?}");
        assert!(partials(&field).values().flatten().any(|partial| partial.nodes().count() > 2), "{routing}");
    }
}

#[test]
fn a_relay_that_is_cut_off_holds_one_record_an_interval() {
    let mut field = Field::line(6, 1.0);
    declare(&mut field, Aggregate::Sum, Routing::Auto);
    field.run(5 * MINUTE);
    field.syncing = false;
    field.run(10 * MINUTE);
    let queued: usize = field.nodes().map(Node::queued).sum();
    assert!(queued < 30 * 6 / 2, "{queued}");
    field.syncing = true;
    field.run(10 * MINUTE);
    let counts = checked_counts(&field);
    assert!((0..60).all(|sample| counts[&sample] == 6), "{counts:?}");
}
