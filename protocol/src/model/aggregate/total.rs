//! An interval's result, from all the partial results that have reached any sink.

use core::cmp::Reverse;

use super::{
    Aggregate,
    partial::{Partial, join},
};
use crate::{NodeId, Value};

/// A bit for each node id.
type Bitmap = [u64; 1024];

/// The figure for one time, and the nodes that are in it. It takes 8 KB: it is for gateways, not for nodes.
#[derive(Debug, Clone, PartialEq)]
pub struct Total {
    value: f64,
    nodes: Bitmap,
}

impl Total {
    /// Combines the partial results of one time, counting no node twice. `None` if none is of this function.
    ///
    /// Their order and any repeats do not matter, and they are left sorted. Nodes keep the sets nested or disjoint, so
    /// the largest ones hold every node that arrived. Should two overlap only in part, a sum or mean leaves out the
    /// smaller.
    pub fn of(function: Aggregate, partials: &mut [Partial]) -> Option<Self> {
        partials.sort_unstable_by(|a, b| (Reverse(a.members.count()), a).cmp(&(Reverse(b.members.count()), b)));
        let (mut total, mut summary) = (Self { value: 0.0, nodes: [0; _] }, None);
        for partial in partials.iter().filter(|partial| partial.function == function) {
            if function.adds() && partial.nodes().any(|node| total.contains(node)) {
                continue;
            }
            let next = partial.summary();
            let Some(joined) = summary.map_or(Some(next), |summary| join(function, summary, next)) else { continue };
            summary = Some(joined);
            partial.nodes().map(place).for_each(|(word, bit)| total.nodes[word] |= bit);
        }
        let (value, count) = (summary?.0.to_f64(), f64::from(total.count()));
        total.value = match function {
            Aggregate::Count => count,
            // Rounded as a value is, so that the mean of equal values prints as they do.
            Aggregate::Mean => Value::from_f64(value / count).map_or(value / count, Value::to_f64),
            _ => value,
        };
        Some(total)
    }

    /// The figure.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How many nodes are in it.
    pub fn count(&self) -> u32 {
        self.nodes.iter().map(|word| word.count_ones()).sum()
    }

    /// Whether this node's sample is in it.
    pub fn contains(&self, node: NodeId) -> bool {
        let (word, bit) = place(node);
        self.nodes[word] & bit != 0
    }
}

fn place(node: NodeId) -> (usize, u64) {
    (usize::from(node.get() / 64), 1 << (node.get() % 64))
}
