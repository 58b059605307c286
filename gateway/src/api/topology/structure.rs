//! One interest's routes, put together from each node's part in them.

use std::collections::BTreeMap;

use catchment_protocol::{EdgeKind, Routing, STATUS_PERIOD_MS};
use jiff::{SignedDuration, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

use super::{Cluster, clusters};
use crate::domain::{Edge, Interest, InterestId, Node, NodeRoutes};
use crate::outputs::view::{ByName, Id, Ratio, Time};

/// How much later than its status a structure may arrive. Less would make routes flicker in a busy field; more would
/// show a branch for longer after its node has left the tree.
const LAG: SignedDuration = SignedDuration::from_mins(1);
const PERIOD: SignedDuration = SignedDuration::from_millis(STATUS_PERIOD_MS as i64);

/// One interest's routes
#[derive(Serialize, JsonSchema)]
pub(super) struct Structure {
    interest: InterestId,
    routing: ByName<Routing>,
    nodes: Vec<Member>,
    edges: Vec<EdgeView>,
    clusters: Vec<Cluster>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Member {
    id: Id,
    sink: Option<Id>,
    hops: Option<u8>,
    merge_point: bool,
    reported: Time,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct EdgeView {
    from: Id,
    to: Id,
    kind: String,
    /// Of the node's readings
    share: Ratio,
}

impl Structure {
    /// `online` is in order of id.
    pub(super) fn of(interest: &Interest, reported: Vec<NodeRoutes>, online: &[&Node], now: Timestamp) -> Self {
        let parts = match interest.spec.routing {
            Routing::Auto => online.iter().copied().filter_map(of_status).collect(),
            _ => current(reported, online, now),
        };
        let mut by_sink: BTreeMap<Id, Vec<Id>> = BTreeMap::new();
        for part in &parts {
            if let Some(sink) = part.sink {
                by_sink.entry(sink.into()).or_default().push(part.node.into());
            }
        }
        Self {
            interest: interest.id,
            routing: ByName(interest.spec.routing),
            nodes: parts.iter().map(member).collect(),
            edges: parts.iter().flat_map(edges).collect(),
            clusters: clusters(by_sink),
        }
    }
}

/// The parts that still hold. A node repeats its structures with each status, so one that is overdue and did not come
/// with the last status has ended.
fn current(mut parts: Vec<NodeRoutes>, online: &[&Node], now: Timestamp) -> Vec<NodeRoutes> {
    parts.retain(|part| {
        let Ok(index) = online.binary_search_by_key(&part.node, |node| node.id) else { return false };
        let left_out = online[index].health.as_ref().is_some_and(|it| it.time.duration_since(part.time) > LAG);
        !left_out || now.duration_since(part.time) <= PERIOD + LAG
    });
    parts
}

/// `auto` has one tree for all interests, and each status gives a part of it.
fn of_status(node: &Node) -> Option<NodeRoutes> {
    let health = node.health.as_ref()?;
    let edges = health.links.iter().enumerate().map(|(rank, link)| Edge {
        to: link.to.get(),
        kind: EdgeKind::Parent.name().into(),
        share: if rank == 0 { 100 } else { 0 },
    });
    let (time, sink) = (health.time, Some(health.sink));
    Some(NodeRoutes { node: node.id, time, sink, hops: node.hops, merge_point: false, edges: edges.collect() })
}

fn member(part: &NodeRoutes) -> Member {
    let NodeRoutes { node, time, sink, hops, merge_point, .. } = *part;
    Member { id: node.into(), sink: sink.map(Id::from), hops, merge_point, reported: Time(time) }
}

fn edges(part: &NodeRoutes) -> impl Iterator<Item = EdgeView> {
    part.edges.iter().map(|edge| EdgeView {
        from: part.node.into(),
        to: Id(edge.to),
        kind: edge.kind.clone(),
        share: Ratio::of_percent(edge.share),
    })
}

#[cfg(test)]
mod tests {
    use catchment_protocol::NodeId;

    use super::*;
    use crate::domain::Health;

    #[test]
    fn a_structure_is_shown_until_its_node_reports_without_it_or_falls_silent() {
        let (id, time) = (NodeId::MAX, |second| Timestamp::from_second(second).unwrap());
        let part = NodeRoutes { node: id, time: time(0), sink: None, hops: None, merge_point: false, edges: vec![] };
        let is_shown = |status, now| {
            let health = Health {
                time: time(status),
                sink: id,
                battery: None,
                uptime_s: 0,
                dropped: 0,
                queued: 0,
                links: vec![],
            };
            let node = Node {
                id,
                name: None,
                position: None,
                reported_position: None,
                first_seen: time(0),
                last_seen: time(now),
                hops: None,
                attributes: vec![],
                failing_attributes: vec![],
                health: Some(health),
            };
            !current(vec![part.clone()], &[&node], time(now)).is_empty()
        };
        assert!(is_shown(5, 800), "nothing newer has come");
        assert!(is_shown(300, 310), "its repeat may be on the way");
        assert!(!is_shown(300, 400));
        assert_eq!(current(vec![part.clone()], &[], time(1)), []);
    }
}
