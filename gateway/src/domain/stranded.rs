//! Finds the nodes that are cut off because they cannot use a parent that sleeps: those of version 0.1.0, and Linux
//! nodes.

use std::collections::{BTreeMap, BTreeSet};

use catchment_protocol::NodeId;
use jiff::{SignedDuration, Timestamp};

use crate::domain::coverage::NodeState;
use crate::domain::{Node, Overheard};

/// How long a node that was overheard gets to join. Every node that is awake asks for a route when it starts.
const TIME_TO_JOIN: SignedDuration = SignedDuration::from_mins(5);
/// How long evidence counts. Shorter could end a warning before anyone has seen it; longer keeps those of nodes that
/// were taken away.
const EVIDENCE_LIFE: SignedDuration = SignedDuration::from_hours(7 * 24);

/// A node that needs a relay that is awake.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stranded {
    pub node: NodeId,
    /// A sleeping node within its range.
    pub sleeper: NodeId,
    evidence: Evidence,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Evidence {
    Overheard,
    LastParent,
}

impl Stranded {
    /// The cause and the remedy.
    pub(crate) fn reason(&self) -> String {
        let Self { node, sleeper, evidence } = self;
        let cause = match evidence {
            Evidence::Overheard => {
                format!("it is not heard, and node {sleeper}, which sleeps, overheard it ask for a route")
            }
            Evidence::LastParent => format!("it is silent, and its last parent, node {sleeper}, now sleeps"),
        };
        format!(
            "node {node} needs a relay that is awake: {cause}; put node {sleeper} on mains and provision it without \
             --sleep, or, if node {node} is a microcontroller, flash it with the present firmware"
        )
    }
}

/// Takes in the nodes a page at a time, and keeps little of each.
#[derive(Default)]
pub(crate) struct StrandedSearch {
    sleepers: BTreeSet<NodeId>,
    /// Each with the sleeper that reported it.
    overheard: Vec<(NodeId, Overheard)>,
    /// Nodes that are online, or could use a sleeping parent.
    cleared: BTreeSet<NodeId>,
    /// When each of the others was last heard, and its parent then.
    silent: BTreeMap<NodeId, (Timestamp, Option<NodeId>)>,
}

impl StrandedSearch {
    pub(crate) fn add(&mut self, nodes: &[Node], now: Timestamp) {
        for node in nodes {
            let health = node.health.as_ref();
            if node.power().sleeps {
                self.sleepers.insert(node.id);
                self.overheard.extend(health.and_then(|health| health.overheard).map(|report| (node.id, report)));
            }
            if node.power().keeps_slots || NodeState::of(node, now) == NodeState::Online {
                self.cleared.insert(node.id);
            } else {
                self.silent.insert(node.id, (node.last_seen, health.and_then(|health| health.parent())));
            }
        }
    }

    /// By node. One that was stranded `before` gets no new time to join when it is overheard again.
    pub(crate) fn finish(self, before: &[Stranded], now: Timestamp) -> Vec<Stranded> {
        let mut found = BTreeMap::new();
        for (&node, &(last_seen, parent)) in &self.silent {
            let sleeper = parent.filter(|parent| self.sleepers.contains(parent));
            if let Some(sleeper) = sleeper.filter(|_| now.duration_since(last_seen) < EVIDENCE_LIFE) {
                found.insert(node, Stranded { node, sleeper, evidence: Evidence::LastParent });
            }
        }
        for &(sleeper, Overheard { node, time }) in &self.overheard {
            let age = now.duration_since(time);
            let was_heard =
                self.cleared.contains(&node) || self.silent.get(&node).is_some_and(|(seen, _)| *seen > time);
            let had_time = age >= TIME_TO_JOIN || before.binary_search_by_key(&node, |known| known.node).is_ok();
            if !was_heard && had_time && age < EVIDENCE_LIFE {
                found.entry(node).or_insert(Stranded { node, sleeper, evidence: Evidence::Overheard });
            }
        }
        found.into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::testing::{id, minute, node, sleeper};

    const WEEK: i64 = 7 * 24 * 60;

    fn search(nodes: &[Node], before: &[Stranded], now: i64) -> Vec<Stranded> {
        let mut search = StrandedSearch::default();
        nodes.chunks(1).for_each(|page| search.add(page, minute(now)));
        search.finish(before, minute(now))
    }

    fn stranded(nodes: &[Node], now: i64) -> Vec<u16> {
        search(nodes, &[], now).iter().map(|it| it.node.get()).collect()
    }

    /// Node 1, which reported in this minute that it overheard node 9.
    fn witness(reported: i64) -> Node {
        let mut witness = sleeper(1, 0, reported);
        witness.health.as_mut().unwrap().overheard = Some(Overheard { node: id(9), time: minute(reported) });
        witness
    }

    #[test]
    fn a_silent_node_whose_parent_now_sleeps_is_stranded_unless_it_keeps_slots() {
        let nodes = [node(2, 3, 0), sleeper(3, 0, 100), sleeper(4, 3, 0), node(5, 6, 0), node(6, 0, 100)];
        assert_eq!([15, 100, WEEK].map(|now| stranded(&nodes, now)), [vec![], vec![2], vec![]]);
        assert!(search(&nodes, &[], 100)[0].reason().contains("its last parent, node 3, now sleeps"));
    }

    #[test]
    fn an_overheard_node_is_stranded_once_it_has_had_time_to_join() {
        let after = |minutes: i64| stranded(&[witness(100)], 100 + minutes);
        assert_eq!([4, 5, WEEK].map(after), [vec![], vec![9], vec![]]);
        assert_eq!(stranded(&[witness(100), node(9, 0, 50)], 105), [9]);

        let found = search(&[witness(100)], &[], 129);
        assert_eq!(search(&[witness(130)], &found, 130), found, "a second report does not interrupt the warning");
    }

    #[test]
    fn a_node_that_asked_for_a_route_and_then_joined_is_not_stranded() {
        assert_eq!(stranded(&[witness(100), node(9, 0, 98)], 110), [0; 0], "it joined before the report came");
        assert_eq!(stranded(&[witness(100), node(9, 0, 101)], 500), [0; 0], "it fell silent for another reason");
        assert_eq!(stranded(&[witness(100), sleeper(9, 0, 0)], 500), [0; 0], "it can use a sleeping parent");
    }
}
