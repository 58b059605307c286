//! The routes that nodes hold for an interest.

use catchment_protocol::NodeId;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// One node's part in an interest's routes, as it last reported it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NodeRoutes {
    pub node: NodeId,
    pub time: Timestamp,
    /// Where its edges lead, if the scheme knows and there is only one such sink.
    pub sink: Option<NodeId>,
    pub hops: Option<u8>,
    pub merge_point: bool,
    /// The neighbours that it sends to, the most important first.
    pub edges: Vec<Edge>,
}

/// A neighbour that a node sends to. It is stored as JSON in this form.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) struct Edge {
    pub to: u16,
    /// The kind's name. It is text, so that a kind which a newer gateway stored can still be shown.
    pub kind: String,
    /// Percent of the readings.
    pub share: u8,
}
