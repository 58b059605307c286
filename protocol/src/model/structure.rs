//! A node's part in the routes of one interest.

use heapless::Vec;

use crate::{InterestTag, NodeId};

/// The most edges in a structure, at up to five bytes each.
pub(crate) const MAX_EDGES: usize = 7;

/// A node's part in the routes of one interest: its cluster, its gradients, or its branches of a tree.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Structure {
    /// The node that reports.
    pub node: NodeId,
    /// The interest.
    pub interest: InterestTag,
    /// The sink that its edges lead to, if the scheme knows it and there is only one.
    pub sink: Option<NodeId>,
    /// The links between it and the nearest sink, if the scheme knows.
    pub hops: Option<u8>,
    /// Whether it is the merge point of a multicast tree.
    pub merge_point: bool,
    pub(crate) edges: Vec<Edge, MAX_EDGES>,
}

impl Structure {
    /// A structure with these edges, the most important first. Edges past the seventh are left out.
    pub fn new(node: NodeId, interest: InterestTag, edges: impl IntoIterator<Item = Edge>) -> Self {
        let edges = edges.into_iter().take(MAX_EDGES).collect();
        Self { node, interest, sink: None, hops: None, merge_point: false, edges }
    }

    /// The neighbours that it sends this interest's readings to.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }
}

/// A neighbour that a node sends to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Edge {
    /// The neighbour.
    pub to: NodeId,
    /// What it is to the node.
    pub kind: EdgeKind,
    /// The share of the interest's readings that are meant to go this way, in percent.
    pub share: u8,
}

/// What a neighbour is to a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum EdgeKind {
    /// An entry of a parent list or a forwarding table.
    Parent,
    /// A gradient at the full rate.
    Gradient,
    /// A gradient at the exploratory rate.
    Exploratory,
    /// A branch of a multicast tree.
    Branch,
}

impl EdgeKind {
    /// Every kind. Its place here is its code on the air, so the list only grows at the end.
    pub const ALL: &[Self] = &[Self::Parent, Self::Gradient, Self::Exploratory, Self::Branch];

    /// A stable name, for people and programs.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Parent => "parent",
            Self::Gradient => "gradient",
            Self::Exploratory => "exploratory",
            Self::Branch => "branch",
        }
    }
}
