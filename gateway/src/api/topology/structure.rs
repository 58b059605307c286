//! One interest's routes, put together from each node's part in them.

use std::collections::BTreeMap;

use catchment_protocol::{EdgeKind, NodeId, Routing, STATUS_PERIOD_MS};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value as Json, json};

use crate::api::nodes::ratio;
use crate::model::{Edge, Interest, Node, NodeRoutes};

/// How much later than its status a structure may arrive. Less would make routes flicker in a busy field; more would
/// show a branch for longer after its node has left the tree.
const LAG: SignedDuration = SignedDuration::from_mins(1);
const PERIOD: SignedDuration = SignedDuration::from_millis(STATUS_PERIOD_MS as i64);

/// `online` is in order of id.
pub(super) fn to_json(interest: &Interest, reported: Vec<NodeRoutes>, online: &[&Node], now: Timestamp) -> Json {
    let parts = match interest.spec.routing {
        Routing::Auto => online.iter().copied().filter_map(of_status).collect(),
        _ => current(reported, online, now),
    };
    let mut clusters: BTreeMap<u16, Vec<u16>> = BTreeMap::new();
    for part in &parts {
        if let Some(sink) = part.sink {
            clusters.entry(sink.get()).or_default().push(part.node.get());
        }
    }
    json!({
        "interest": interest.id,
        "routing": interest.spec.routing.name(),
        "nodes": parts.iter().map(member).collect::<Json>(),
        "edges": parts.iter().flat_map(edges).collect::<Json>(),
        "clusters": super::clusters_to_json(&clusters),
    })
}

/// A node repeats its structures with each status. One that is overdue, and was left out of a status, is given up.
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

fn member(part: &NodeRoutes) -> Json {
    json!({
        "id": part.node.get(),
        "sink": part.sink.map(NodeId::get),
        "hops": part.hops,
        "merge_point": part.merge_point,
        "reported": part.time,
    })
}

fn edges(part: &NodeRoutes) -> impl Iterator<Item = Json> {
    let from = part.node.get();
    part.edges.iter().map(move |it| json!({"from": from, "to": it.to, "kind": it.kind, "share": ratio(it.share)}))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Health;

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
