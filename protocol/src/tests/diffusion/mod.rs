//! Directed diffusion, one mechanism at a time.

mod merging;
mod reinforcing;
mod repairing;
mod spreading;

use std::vec::Vec;

use super::field::*;
use crate::{testing::*, wire::message::kind, *};

/// The exploratory period of [`diffusion`]'s interests.
const PERIOD: i64 = MINUTE;

/// An interest in a reading every 5 s from these nodes, or from all.
fn diffusion(tag: u32, sources: &[u16]) -> Interest {
    let mut interest = Interest { routing: Routing::Diffusion, max_delay_ms: 0, ..interest(tag, 5_000) };
    sources.iter().for_each(|source| interest.nodes.insert(id(*source)).unwrap());
    interest
}

/// The field half a period after it was given an interest. Its links were known by then.
fn asked(mut field: Field, interest: &Interest) -> Field {
    field.run(MINUTE);
    field.declare(interest, MINUTE + 5 * SECOND);
    field.run(PERIOD / 2);
    field
}

fn linked(links: &[(u16, u16)]) -> Field {
    Field::new(1, &[0], links.iter().copied(), 1.0)
}

fn edges(field: &mut Field, node: u16, tag: u32) -> Vec<Edge> {
    let now = at(field.now);
    field.node(node).structure(now, InterestTag(tag)).iter().flat_map(Structure::edges).copied().collect()
}

/// The neighbours towards which a node has a gradient of this kind for interest 1.
fn gradients(field: &mut Field, node: u16, kind: EdgeKind) -> Vec<u16> {
    edges(field, node, 1).iter().filter(|edge| edge.kind == kind).map(|edge| edge.to.get()).collect()
}

/// Where a node's readings for interest 1 go.
fn path(field: &mut Field, node: u16) -> Option<u16> {
    edges(field, node, 1).iter().find(|edge| edge.share == 100).map(|edge| edge.to.get())
}

/// The sender of each packet with a message of this kind, in rising order.
fn senders(field: &Field, kind: u8) -> Vec<u16> {
    let mut senders: Vec<_> = field.aired.iter().filter(|aired| aired.has(kind)).map(|aired| aired.from).collect();
    senders.sort_unstable();
    senders
}

/// Clears the record of sent frames, and runs on.
fn watch(field: &mut Field, time: i64) {
    field.aired.clear();
    field.run(time);
}

/// Checks that all samples of a node have arrived, but for those of the last seconds.
#[track_caller]
fn assert_complete(field: &Field, tag: u32, node: u16) {
    let is_due = |(time, at, it): &&(i64, u16, SampleRequest)| {
        (*at, it.interest.0) == (node, tag) && *time < field.now - 3 * SECOND
    };
    let delivered = field.delivered(tag, node);
    let missing: Vec<_> =
        field.samples.iter().filter(is_due).map(|it| it.2.sample).filter(|it| !delivered.contains(it)).collect();
    assert!(missing.is_empty() && !delivered.is_empty(), "node {node} lacks {missing:?}");
}
