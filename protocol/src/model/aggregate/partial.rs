//! The result for some of an interest's nodes, and how two become one.

use super::{Aggregate, Members};
use crate::{InterestTag, NodeId, Value};

/// An aggregate over some nodes' samples of one time, with the exact set of those nodes.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Partial {
    pub(crate) function: Aggregate,
    pub(crate) members: Members,
    pub(crate) value: Value,
}

/// A partial result that has reached a sink.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PartialReading {
    /// The interest that it answers.
    pub interest: InterestTag,
    /// The number of its samples; see [`Reading::sample`](crate::Reading::sample).
    pub sample: u32,
    /// The most links that one of them crossed.
    pub hops: u8,
    /// The result.
    pub partial: Partial,
}

impl Partial {
    /// One node's sample.
    pub fn new(function: Aggregate, node: NodeId, value: Value) -> Self {
        let value = if function == Aggregate::Count { Value::ZERO } else { value };
        Self { function, members: Members::only(node), value }
    }

    /// What it computes.
    pub fn function(&self) -> Aggregate {
        self.function
    }

    /// Its nodes, lowest first.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.members.iter()
    }

    /// The result for the nodes of both. `None` if they share a node, or it would not fit a record.
    pub fn merged(&self, other: &Self) -> Option<Self> {
        let members = self.members.union(&other.members)?;
        if self.function != other.function || members.count() != self.members.count() + other.members.count() {
            return None;
        }
        let (value, _) = join(self.function, self.summary(), other.summary())?;
        Some(Self { function: self.function, members, value })
    }

    /// Whether the other's samples are all in this one.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.function == other.function && self.members.union(&other.members).as_ref() == Some(&self.members)
    }

    pub(super) fn summary(&self) -> Summary {
        (self.value, self.members.last())
    }
}

/// What a function needs to know of some samples: their figure so far, and their highest node.
pub(super) type Summary = (Value, NodeId);

/// Combines two summaries. `None` if a sum is beyond what a value can hold.
pub(super) fn join(function: Aggregate, (a, a_last): Summary, (b, b_last): Summary) -> Option<Summary> {
    let value = match function {
        Aggregate::Min => a.min(b),
        Aggregate::Max => a.max(b),
        Aggregate::Mean | Aggregate::Sum => a.plus(b)?,
        Aggregate::Count => Value::ZERO,
        Aggregate::Latest => (a_last, a).max((b_last, b)).1,
    };
    Some((value, a_last.max(b_last)))
}
