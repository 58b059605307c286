//! Energy-aware routing, one mechanism at a time.

mod costs;
mod maintenance;
mod setup;

use std::{collections::BTreeSet, vec::Vec};

use super::field::*;
use crate::{testing::*, wire::message::kind, *};

fn energy(tag: u32, interval_ms: u32) -> Interest {
    Interest { routing: Routing::Energy, ..interest(tag, interval_ms) }
}

fn metres((x, y): (i16, i16)) -> Position {
    Position::from_metres(x.into(), y.into()).unwrap()
}

fn region(from: (i16, i16), to: (i16, i16)) -> Option<Region> {
    Some(Region::new(metres(from), metres(to)))
}

/// Gives the stations these places, in the order of their ids. Those left over have none.
fn place(field: &mut Field, places: impl IntoIterator<Item = (i16, i16)>) {
    let mut places = places.into_iter().map(metres);
    for host in field.hosts.values_mut() {
        match host {
            Host::Node(node) => node.set_position(at(field.now), places.next()),
            Host::Sink(sink) => sink.set_position(places.next()),
        }
    }
}

/// A field with a sink at 0 and no positions, whose links lose nothing and are known for that.
fn unplaced(links: &[(u16, u16)]) -> Field {
    let mut field = Field::new(1, &[0], links.iter().copied(), 1.0);
    place(&mut field, []);
    field.run(MINUTE);
    field
}

/// A node's forwarding table for interest 1: each neighbour and its percentage.
fn table(field: &mut Field, node: u16) -> Vec<(u16, u8)> {
    let now = at(field.now);
    let structure = field.node(node).structure(now, InterestTag(1));
    let mut edges: Vec<_> =
        structure.iter().flat_map(Structure::edges).map(|edge| (edge.to.get(), edge.share)).collect();
    edges.sort_unstable();
    edges
}

fn senders(field: &Field, kind: u8) -> BTreeSet<u16> {
    field.aired.iter().filter(|aired| aired.has(kind)).map(|aired| aired.from).collect()
}

fn sends(field: &Field, from: u16, to: u16) -> usize {
    let is_ours = |it: &Transmit| (it.class, it.routing) == (FrameClass::Data, Some(Routing::Energy));
    let ours = field.aired.iter().filter(|aired| aired.from == from && is_ours(&aired.transmit));
    ours.filter(|aired| aired.transmit.meant_for == Some(id(to))).count()
}

fn most_hops(field: &Field) -> Option<u8> {
    field.readings().map(|reading| reading.hops).max()
}
