//! Node ids and frame destinations.

use core::{fmt, str::FromStr};

/// A node's or a sink's id, which is also its IEEE 802.15.4 short address.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u16);

impl NodeId {
    /// The highest id. IEEE 802.15.4 reserves the two addresses above it.
    pub const MAX: Self = Self(0xFFFD);

    /// The id with this number, unless the number is reserved.
    pub const fn new(id: u16) -> Option<Self> {
        if id <= Self::MAX.0 { Some(Self(id)) } else { None }
    }

    /// The id as a number.
    pub const fn get(self) -> u16 {
        self.0
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The text is no node id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a node id is a whole number from 0 to 65533")]
#[non_exhaustive]
pub struct InvalidNodeId;

impl FromStr for NodeId {
    type Err = InvalidNodeId;

    fn from_str(text: &str) -> Result<Self, InvalidNodeId> {
        text.trim().parse().ok().and_then(Self::new).ok_or(InvalidNodeId)
    }
}

/// The destination in a frame's MAC header.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Destination {
    /// Every radio in range.
    Broadcast,
    /// One radio. The others do not hand the frame to their hosts.
    Node(NodeId),
}

impl Destination {
    /// The IEEE 802.15.4 short address.
    pub const fn address(self) -> u16 {
        match self {
            Self::Broadcast => 0xFFFF,
            Self::Node(id) => id.get(),
        }
    }
}
