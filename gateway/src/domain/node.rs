//! Nodes, as they report themselves and as operators describe them.

use catchment_protocol::{NodeId, Position};
use jiff::Timestamp;

use super::power::Power;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    pub id: NodeId,
    pub name: Option<String>,
    /// The position that an operator has set, or else the one that the node reports.
    pub position: Option<Position>,
    pub reported_position: Option<Position>,
    pub first_seen: Timestamp,
    pub last_seen: Timestamp,
    /// Its distance from the sink, by its newest status or reading.
    pub hops: Option<u8>,
    pub attributes: Vec<String>,
    /// Those of `attributes` whose sensor fails.
    pub failing_attributes: Vec<String>,
    pub health: Option<Health>,
}

impl Node {
    /// A node that has told nothing of this counts as awake.
    pub(crate) fn power(&self) -> Power {
        self.health.as_ref().and_then(|health| health.power).unwrap_or_default()
    }
}

/// A node's newest status.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Health {
    pub time: Timestamp,
    pub sink: NodeId,
    /// Percent.
    pub battery: Option<u8>,
    pub uptime_s: u32,
    pub dropped: u32,
    pub queued: u16,
    /// Its links to neighbours, the parent first.
    pub links: Vec<NeighbourLink>,
    pub version: Option<String>,
    /// `None` if a gateway of version 0.1.0 stored the status.
    pub power: Option<Power>,
    /// From this status or an earlier one.
    pub overheard: Option<Overheard>,
}

/// A station that is awake, and that a sleeping node overheard asking for a route.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Overheard {
    pub node: NodeId,
    /// When the report arrived.
    pub time: Timestamp,
}

impl Health {
    pub(crate) fn parent(&self) -> Option<NodeId> {
        self.links.first().map(|link| link.to)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NeighbourLink {
    pub to: NodeId,
    /// Percent.
    pub quality: u8,
}

/// A change to a node. `None` leaves a field as it is; `Some(None)` clears it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct NodeChange {
    pub name: Option<Option<String>>,
    pub position: Option<Option<Position>>,
}
