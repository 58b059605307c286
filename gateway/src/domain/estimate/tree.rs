//! The field's routes, as its nodes last reported them.

use std::collections::{BTreeMap, BTreeSet};

use catchment_protocol::{ListenPeriod, NodeId};

use crate::domain::Node;

/// No route is followed for more hops than this, because reports of different ages can show a loop.
const MAX_HOPS: usize = 64;
/// The lowest link quality that is assumed. A node soon gives up a worse link, whatever its last report said.
const WORST_QUALITY: f64 = 0.05;

/// A node's link to its parent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Uplink {
    /// `None` until it has reported one.
    pub(super) parent: Option<NodeId>,
    /// The share of its SENDs that are acknowledged.
    pub(super) quality: f64,
    sleeps: bool,
    /// The node's listen period, if it sleeps and has to poll, since its parent keeps no slots.
    pub(super) polling_period: Option<ListenPeriod>,
}

pub(super) struct Tree(BTreeMap<NodeId, Uplink>);

impl Tree {
    pub(super) fn new(nodes: &[&Node]) -> Self {
        let with_slots: BTreeSet<_> =
            nodes.iter().filter(|node| node.power().keeps_slots).map(|node| node.id).collect();
        let uplink = |node: &Node| {
            let link = node.health.as_ref().and_then(|health| health.links.first());
            let quality = link.map_or(1.0, |link| (f64::from(link.quality) / 100.0).clamp(WORST_QUALITY, 1.0));
            let (parent, sleeps) = (link.map(|link| link.to), node.power().sleeps);
            let is_polled = sleeps && parent.is_some_and(|parent| !with_slots.contains(&parent));
            let polling_period = node.power().listen_period.filter(|_| is_polled);
            (node.id, Uplink { parent, quality, sleeps, polling_period })
        };
        Self(nodes.iter().copied().map(uplink).collect())
    }

    pub(super) fn sleeps(&self, node: NodeId) -> bool {
        self.0.get(&node).is_some_and(|uplink| uplink.sleeps)
    }

    /// The node, its parent, and so on to the sink.
    pub(super) fn route(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        std::iter::successors(Some(node), |node| self.0.get(node)?.parent).take(MAX_HOPS)
    }

    /// Each node that sends for some of these sources, with its link and their number.
    pub(super) fn senders(&self, sources: impl Iterator<Item = NodeId>) -> Vec<(NodeId, Uplink, f64)> {
        let mut counts = BTreeMap::<NodeId, f64>::new();
        for node in sources.flat_map(|source| self.route(source)) {
            *counts.entry(node).or_default() += 1.0;
        }
        counts.into_iter().filter_map(|(node, count)| Some((node, *self.0.get(&node)?, count))).collect()
    }
}
