use std::{collections::BTreeSet, vec::Vec};

use proptest::prelude::*;

use super::*;
use crate::{
    Value,
    testing::{id, seeded},
};

/// Node *n* has the value *n* tenths.
fn over(function: Aggregate, nodes: impl IntoIterator<Item = u16>) -> Option<Partial> {
    let mut parts = nodes.into_iter().map(|n| Partial::new(function, id(n), Value::new(n.into(), -1).unwrap()));
    let first = parts.next()?;
    parts.try_fold(first, |whole, part| whole.merged(&part))
}

fn total(function: Aggregate, sets: &[&[u16]]) -> (f64, u32) {
    let mut partials: Vec<_> = sets.iter().map(|set| over(function, set.iter().copied()).unwrap()).collect();
    let mut backwards: Vec<_> = partials.iter().rev().cloned().collect();
    let total = Total::of(function, &mut partials).unwrap();
    assert_eq!(Total::of(function, &mut backwards).as_ref(), Some(&total));
    (total.value(), total.count())
}

#[test]
fn copies_and_parts_of_other_results_change_no_function() {
    let sets: &[&[u16]] = &[&[2], &[9, 2, 1], &[1, 2], &[4, 8], &[4, 8], &[65_533], &[0]];
    let figures = Aggregate::ALL.iter().map(|function| total(*function, sets));
    assert!(figures.eq([0.0, 6553.3, 936.528_571_428_571, 6555.7, 7.0, 6553.3].map(|value| (value, 7))));
}

#[test]
fn of_two_sets_that_cross_a_sum_takes_the_larger_and_a_maximum_both() {
    let sets: &[&[u16]] = &[&[1, 2, 3], &[3, 4], &[5]];
    assert_eq!((total(Aggregate::Sum, sets), total(Aggregate::Max, sets)), ((1.1, 4), (0.5, 5)));
}

#[test]
fn what_shares_a_node_or_differs_in_function_or_overflows_stays_apart() {
    let sum = over(Aggregate::Sum, [1, 2]).unwrap();
    assert_eq!(sum.merged(&over(Aggregate::Sum, [2, 3]).unwrap()), None);
    assert_eq!(sum.merged(&over(Aggregate::Min, [3]).unwrap()), None);
    assert_eq!(Total::of(Aggregate::Min, &mut [sum]), None);

    let mut huge = [1, 2].map(|node| Partial::new(Aggregate::Sum, id(node), Value::new(5, i8::MAX).unwrap()));
    assert_eq!(huge[0].merged(&huge[1]), None);
    assert_eq!(Total::of(Aggregate::Sum, &mut huge).unwrap().count(), 1);
}

#[test]
fn a_record_holds_a_block_of_1024_or_every_other_of_296_ids() {
    let fits = |nodes: &mut dyn Iterator<Item = u16>| over(Aggregate::Count, nodes).is_some();
    assert!(fits(&mut (0..1024)) && !fits(&mut (0..1025)));
    assert!(fits(&mut (0..296).step_by(2)) && !fits(&mut (0..298).step_by(2)));
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_partial_result_knows_its_nodes_and_reads_back(
        nodes in prop::collection::btree_set(prop_oneof![30 => 0u16..90, 1 => 0u16..65_534], 1..30),
        turn in 0usize..30,
    ) {
        let mut order: Vec<_> = nodes.iter().copied().collect();
        order.rotate_left(turn % nodes.len());
        let partial = over(Aggregate::Latest, order).unwrap();
        prop_assert_eq!(partial.nodes().map(|node| node.get()).collect::<BTreeSet<_>>(), nodes.clone());
        prop_assert_eq!(Some(partial.value), Value::new((*nodes.last().unwrap()).into(), -1));
        prop_assert_eq!(Partial::from_bytes(&partial.to_bytes().collect::<Vec<_>>()), Some(partial));
    }

    #[test]
    fn any_bytes_are_refused_or_are_a_set_within_the_limits(first in 0u16..65_534, code in prop::collection::vec(any::<u8>(), 0..50)) {
        if let Some(members) = Members::read(id(first), &code) {
            prop_assert_eq!(members.iter().count(), usize::from(members.count()));
            prop_assert!(members.count() <= 1024);
        }
    }
}
