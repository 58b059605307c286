//! Merge-point multicast, a mechanism at a time.

mod building;
mod forwarding;
mod maintenance;
mod repair;

use std::{collections::BTreeSet, vec::Vec};

use super::field::*;
use crate::{testing::*, *};

const TAG: InterestTag = InterestTag(1);
/// When the interest's first sample is due.
const START: i64 = 35 * SECOND;
/// So long that no reading is taken after the first.
const DAILY: u32 = 86_400_000;

/// An interest that these nodes answer, or all if there are none.
fn multicast(interval_ms: u32, sources: &[u16]) -> Interest {
    let mut interest = Interest { routing: Routing::Multicast, max_delay_ms: 0, ..interest(TAG.0, interval_ms) };
    sources.iter().for_each(|node| interest.nodes.insert(id(*node)).unwrap());
    interest
}

/// The field a minute and a half after its sinks declared an interest.
fn settled(mut field: Field, interest: &Interest) -> Field {
    field.run(30 * SECOND);
    field.declare(interest, START);
    field.run(90 * SECOND);
    field
}

/// Clean links along each of these paths.
fn paths(sinks: &[u16], paths: &[&[u16]]) -> Field {
    Field::new(1, sinks, paths.iter().flat_map(|path| path.windows(2).map(|pair| (pair[0], pair[1]))), 1.0)
}

/// Three arms from node 3 to the sinks 0, 6 and 9, and a fourth to node 12.
fn cross() -> Field {
    paths(&[0, 6, 9], &[&[0, 1, 2, 3, 4, 5, 6], &[3, 7, 8, 9], &[3, 10, 11, 12]])
}

fn structures(field: &mut Field) -> Vec<Structure> {
    let (now, ids) = (at(field.now), field.nodes().map(|node| node.id().get()).collect::<Vec<_>>());
    ids.into_iter().filter_map(|node| field.node(node).structure(now, TAG)).collect()
}

/// The nodes on the tree.
fn members(field: &mut Field) -> Vec<u16> {
    structures(field).iter().map(|structure| structure.node.get()).collect()
}

fn merge_points(field: &mut Field) -> Vec<u16> {
    structures(field).iter().filter(|it| it.merge_point).map(|structure| structure.node.get()).collect()
}

/// A node's neighbours on the tree: the one towards the merge point, then those towards sinks.
fn edges(field: &mut Field, node: u16) -> Vec<u16> {
    let structure = structures(field).into_iter().find(|structure| structure.node == id(node));
    structure.iter().flat_map(Structure::edges).map(|edge| edge.to.get()).collect()
}

fn senders(field: &Field, kind: u8) -> Vec<u16> {
    field.aired.iter().filter(|aired| aired.has(kind)).map(|aired| aired.from).collect()
}

/// The frames of this scheme that carry readings, or that acknowledge them.
fn frames(field: &Field, class: FrameClass) -> impl Iterator<Item = &Aired> {
    field.aired.iter().filter(move |it| (it.transmit.class, it.transmit.routing) == (class, Some(Routing::Multicast)))
}

/// The node and number of each sample that was taken in this time and has not reached the sink.
fn missing(field: &Field, sink: u16, taken: core::ops::Range<i64>) -> Vec<(u16, u32)> {
    let mut arrived = BTreeSet::new();
    for (_, _, report) in field.reports.iter().filter(|(_, to, _)| *to == sink) {
        if let Report::Reading(reading) = report {
            arrived.insert((reading.interest, reading.node.get(), reading.sample));
        }
    }
    let owed = field.samples.iter().filter(|(time, _, request)| taken.contains(time) && request.interest.0 <= 16);
    assert!(owed.clone().count() > 0, "nothing was sampled");
    let lacking = owed.filter(|(_, node, request)| !arrived.contains(&(request.interest, *node, request.sample)));
    lacking.map(|(_, node, request)| (*node, request.sample)).collect()
}

/// Asserts that each sink has all that was sampled from `since` until half a minute ago.
#[track_caller]
fn assert_complete(field: &Field, sinks: &[u16], since: i64) {
    for sink in sinks {
        assert_eq!(missing(field, *sink, since..field.now - 30 * SECOND), [], "at sink {sink}");
    }
}
