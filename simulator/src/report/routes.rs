//! The parts of a report that tell of routes.

use catchment_protocol::{NodeId, Structure};
use serde::Serialize;

/// A node's part in the routes of one interest.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StructureReport {
    /// An index into the report's interests.
    pub interest: usize,
    /// The sink that its edges lead to, if the scheme knows it and there is only one.
    pub sink: Option<u16>,
    /// The links to the nearest sink, if the scheme knows.
    pub hops: Option<u8>,
    /// Whether it is the merge point of a multicast tree.
    pub merge_point: bool,
    /// The neighbours that it sends to, the most important first.
    pub edges: Vec<EdgeReport>,
}

/// A neighbour that a node sends to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EdgeReport {
    /// The neighbour.
    pub to: u16,
    /// `parent`, `gradient`, `exploratory` or `branch`.
    pub kind: &'static str,
    /// The share of the readings that are meant to go this way, from 0 to 1.
    pub share: f64,
}

impl StructureReport {
    pub(crate) fn new(interest: usize, structure: &Structure) -> Self {
        let edges = structure.edges().iter().map(|edge| EdgeReport {
            to: edge.to.get(),
            kind: edge.kind.name(),
            share: f64::from(edge.share) / 100.0,
        });
        let Structure { sink, hops, merge_point, .. } = *structure;
        Self { interest, sink: sink.map(NodeId::get), hops, merge_point, edges: edges.collect() }
    }
}

/// How long the field took to settle after events, or after an interest's start.
///
/// Each figure is the number of seconds until its condition began to hold for a minute on end, or until the next event
/// or the end of the window if that is sooner; `None` if it never did. Sources that are cut off from every sink do not
/// count, but a field in which all are cut off does not settle.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Recovery {
    /// When it happened, from the start of the run.
    pub at_s: f64,
    /// How many live nodes were left with no chain of two-way links to a live sink.
    pub unreachable: usize,
    /// Every source's next hops lead to a live sink.
    pub routes_s: Option<f64>,
    /// Every source has a route that is as short as a breadth-first search finds.
    pub shortest_routes_s: Option<f64>,
    /// Every source has a route, and together they are at most a tenth longer than the shortest.
    pub balance_s: Option<f64>,
    /// Every source has a route, and none changes its length.
    pub quiet_routes_s: Option<f64>,
    /// No node knows of an invented interest.
    pub clean_s: Option<f64>,
    /// Every sample arrives, within `max_delay` and ten seconds.
    pub delivery_s: Option<f64>,
}
