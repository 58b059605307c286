//! Nodes, as they report themselves and as operators describe them.

use catchment_protocol::{NodeId, Position};
use jiff::Timestamp;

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
