//! One interest's routes, put together from each node's part in them.

use std::collections::BTreeMap;

use catchment_protocol::{EdgeKind, NodeId, Routing, STATUS_PERIOD_MS};
use jiff::{SignedDuration, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

use super::{Cluster, Clusters, OnlineNode, write_clusters};
use crate::api::long_answer::{JsonWriter, Stopped};
use crate::domain::{Edge, Interest, InterestId, NodeRoutes, Page};
use crate::outputs::view::{ByName, Id, Ratio, Time};
use crate::store::{Store, StoreError};

/// How much later than its status a structure may arrive. Less would make routes flicker in a busy field; more would
/// show a branch for longer after its node has left the tree.
const LAG: SignedDuration = SignedDuration::from_mins(1);
const PERIOD: SignedDuration = SignedDuration::from_millis(STATUS_PERIOD_MS as i64);

/// Parts of `auto`'s tree that are in memory at once.
const PAGE: u32 = 1000;

/// One interest's routes
#[derive(JsonSchema)]
#[expect(dead_code, reason = "it describes what `write` sends in parts")]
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

/// Adds a [`Structure`] to the array that is open. `online` is in order of id.
pub(super) async fn write(
    out: &mut JsonWriter,
    store: &Store,
    interest: &Interest,
    online: &[OnlineNode],
    now: Timestamp,
) -> Result<(), Stopped> {
    let parts_after = |after| parts(store, interest, online, after, now);
    let (first_page, mut clusters) = (parts_after(None).await?, Clusters::new());
    out.begin_item().await?;
    out.raw(r#"{"interest":"#);
    out.value(&interest.id);
    out.raw(r#","routing":"#);
    out.value(&ByName(interest.spec.routing));

    out.raw(r#","nodes":["#);
    let mut page = first_page.clone();
    loop {
        for part in &page.items {
            out.item(member(part)).await?;
            if let Some(sink) = part.sink {
                clusters.entry(sink.into()).or_default().push(part.node.into());
            }
        }
        let Some(after) = page.next else { break };
        page = parts_after(Some(after)).await?;
    }
    out.raw(r#"],"edges":["#);
    let mut page = first_page;
    loop {
        for edge in page.items.iter().flat_map(edges).collect::<Vec<_>>() {
            out.item(edge).await?;
        }
        let Some(after) = page.next else { break };
        page = parts_after(Some(after)).await?;
    }
    out.raw(r#"],"clusters":["#);
    write_clusters(out, clusters).await?;
    out.raw("]}");
    Ok(())
}

/// By node. A page may be empty although more follow.
async fn parts(
    store: &Store,
    interest: &Interest,
    online: &[OnlineNode],
    after: Option<NodeId>,
    now: Timestamp,
) -> Result<Page<NodeRoutes, NodeId>, StoreError> {
    if interest.spec.routing == Routing::Auto {
        let rest = &online[online.partition_point(|node| Some(node.id) <= after)..];
        let parts = rest.iter().filter_map(of_status).take(PAGE as usize + 1);
        return Ok(Page::cut(parts.collect(), PAGE, |part| part.node));
    }
    let Page { items, next } = store.structures(interest.tag, after).await?;
    let on_page = online.iter().filter(|node| Some(node.id) > after && next.is_none_or(|last| node.id <= last));
    Ok(Page { items: with_sleepers(current(items, online, now), on_page), next })
}

/// A sleeping node answers every interest by `auto`, and reports no structures, so its status gives its part.
fn with_sleepers<'a>(parts: Vec<NodeRoutes>, nodes: impl Iterator<Item = &'a OnlineNode>) -> Vec<NodeRoutes> {
    let sleeps = |node: &&OnlineNode| node.health.as_ref().and_then(|it| it.power).is_some_and(|it| it.sleeps);
    let all = parts.into_iter().chain(nodes.filter(sleeps).filter_map(of_status));
    BTreeMap::from_iter(all.map(|part| (part.node, part))).into_values().collect()
}

/// The parts that still hold. A node repeats its structures with each status, so one that is overdue and did not come
/// with the last status has ended.
fn current(mut parts: Vec<NodeRoutes>, online: &[OnlineNode], now: Timestamp) -> Vec<NodeRoutes> {
    parts.retain(|part| {
        let Ok(index) = online.binary_search_by_key(&part.node, |node| node.id) else { return false };
        let left_out = online[index].health.as_ref().is_some_and(|it| it.time.duration_since(part.time) > LAG);
        !left_out || now.duration_since(part.time) <= PERIOD + LAG
    });
    parts
}

/// `auto` has one tree for all interests, and each status gives a part of it.
fn of_status(node: &OnlineNode) -> Option<NodeRoutes> {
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
    use super::*;
    use crate::domain::{Health, Node, testing};

    #[test]
    fn a_sleeping_node_has_its_parent_in_every_structure() {
        let online = |node: Node| OnlineNode { id: node.id, hops: None, health: node.health.map(Box::new) };
        let nodes = [testing::sleeper(1, 3, 0), testing::node(2, 0, 0), testing::node(3, 0, 0)].map(online);
        let reported = of_status(&nodes[2]).unwrap();
        let parts = with_sleepers(vec![reported], nodes.iter());
        assert_eq!(Vec::from_iter(parts.iter().map(|part| (part.node.get(), part.edges[0].to))), [(1, 3), (3, 0)]);
    }

    #[test]
    fn a_structure_is_shown_until_its_node_reports_without_it_or_falls_silent() {
        let (id, time) = (NodeId::MAX, |second| Timestamp::from_second(second).unwrap());
        let part = NodeRoutes { node: id, time: time(0), sink: None, hops: None, merge_point: false, edges: vec![] };
        let is_shown = |status, now| {
            let health = Health { time: time(status), ..testing::node(1, 0, 0).health.unwrap() };
            let node = OnlineNode { id, hops: None, health: Some(Box::new(health)) };
            !current(vec![part.clone()], &[node], time(now)).is_empty()
        };
        assert!(is_shown(5, 800), "nothing newer has come");
        assert!(is_shown(300, 310), "its repeat may be on the way");
        assert!(!is_shown(300, 400));
        assert_eq!(current(vec![part.clone()], &[], time(1)), []);
    }
}
