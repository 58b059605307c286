//! Where the nodes are, who hears whom, and what there is to measure.

mod curves;
mod generated;
mod map;
mod measured;
mod recording;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod walk;

use catchment_protocol::{NodeId, Position};

pub(crate) use self::generated::{Generated, Layout};
pub(crate) use self::map::{Map, hops_from};
pub(crate) use self::measured::{read_links, read_nodes};
pub(crate) use self::recording::Recording;
pub(crate) use self::source::Source;
pub(crate) use self::walk::{Motion, Walk};
use crate::agenda::Micros;

/// The most nodes in a field, sinks included. Even if all hear each other, their links fit in a gigabyte.
pub(crate) const MAX_NODES: usize = 4096;

/// Metres along each axis.
pub(crate) type Point = (f64, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place {
    pub(crate) id: NodeId,
    pub(crate) position: Option<Position>,
}

/// From `at` on, a lone frame gets from one node to another with probability `pdr`. Nodes are indices of places.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LinkChange {
    pub(crate) at: Micros,
    pub(crate) from: u16,
    pub(crate) to: u16,
    pub(crate) pdr: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Topology {
    /// Sorted by id.
    pub(crate) places: Vec<Place>,
    /// Sorted by time.
    pub(crate) links: Vec<LinkChange>,
}

/// The index of the node `id` among places sorted by id.
pub(crate) fn index_of(places: &[Place], id: NodeId) -> Option<usize> {
    places.binary_search_by_key(&id.get(), |place| place.id.get()).ok()
}
