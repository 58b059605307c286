//! `/api/v1/topology`: the field as its nodes last described it.

mod structure;

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::State;
use catchment_protocol::{NodeId, Position};
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use self::structure::Structure;
use super::long_answer::{JsonWriter, LongAnswer, Stopped};
use super::nodes::NodeView;
use super::query::Query;
use super::{Gateway, Outcome, Shared};
use crate::domain::coverage::NodeState;
use crate::domain::{Health, InterestId, InterestState, NeighbourLink, Node, Page};
use crate::outputs::view::{Id, PositionView, Ratio};
use crate::store::{Store, StoreError};

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it describes what `write` sends in parts")]
pub(super) struct Topology {
    nodes: Vec<NodeOrSink>,
    /// Those of `auto`; up to three for each online node
    links: Vec<LinkView>,
    clusters: Vec<Cluster>,
    structures: Vec<Structure>,
}

/// A node or a sink
#[derive(Serialize, JsonSchema)]
#[serde(tag = "role", rename_all = "lowercase")]
#[schemars(rename = "Station")]
enum NodeOrSink {
    Node {
        #[serde(flatten)]
        node: Box<NodeView>,
    },
    Sink {
        id: Id,
        name: (),
        /// From its radio's URL
        position: Option<PositionView>,
        sink: Id,
        parent: (),
        hops: u8,
    },
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Link")]
struct LinkView {
    from: Id,
    to: Id,
    quality: Ratio,
    /// Whether it is the link in use
    parent: bool,
}

/// The nodes that route to a sink
#[derive(Serialize, JsonSchema)]
struct Cluster {
    sink: Id,
    nodes: Vec<Id>,
}

/// What routes are made from: the little of each online node that is kept for the whole answer.
struct OnlineNode {
    id: NodeId,
    hops: Option<u8>,
    health: Option<Box<Health>>,
}

/// The nodes of each sink.
type Clusters = BTreeMap<Id, Vec<Id>>;

pub(super) async fn show(State(gateway): Shared, query: Query) -> Outcome<LongAnswer<Topology>> {
    let only: Option<InterestId> =
        query.only(&["interest"])?.parsed("interest", "give one interest's id, a whole number")?;
    LongAnswer::written_by(&gateway.guard.response_limits.topologies, |out| write(out, Arc::clone(&gateway), only))
        .await
}

async fn write(mut out: JsonWriter, gateway: Arc<Gateway>, only: Option<InterestId>) -> Result<JsonWriter, Stopped> {
    let store = &gateway.store;
    let (first_page, now) = (store.page_of_nodes(None).await?, gateway.clock.now());
    let online = online_nodes(store, first_page.clone(), now).await?;
    let routed = || online.iter().filter_map(|node| Some((Id::from(node.id), node.health.as_deref()?)));

    let own_sinks: BTreeMap<Id, _> =
        gateway.radios().iter().map(|radio| (radio.settings.address.into(), radio.url.position())).collect();
    let mut clusters: Clusters = own_sinks.keys().map(|&id| (id, Vec::new())).collect();
    for (id, health) in routed() {
        clusters.entry(health.sink.into()).or_default().push(id);
    }
    let sinks = clusters.keys().map(|&id| (id, own_sinks.get(&id).copied().flatten())).collect();

    out.raw(r#"{"nodes":["#);
    write_nodes_and_sinks(&mut out, store, first_page, sinks, now).await?;
    out.raw(r#"],"links":["#);
    for node in &online {
        for link in links(node) {
            out.item(link).await?;
        }
    }
    out.raw(r#"],"clusters":["#);
    write_clusters(&mut out, clusters).await?;
    out.raw(r#"],"structures":["#);
    let mut interests = store.live_interests().borrow().clone();
    interests.retain(|it| it.state(now) == InterestState::Active && only.is_none_or(|id| id == it.id));
    for interest in &interests {
        structure::write(&mut out, store, interest, &online, now).await?;
    }
    out.raw("]}");
    Ok(out)
}

/// By id. A silent node's last route may no longer exist, so it is left out.
async fn online_nodes(
    store: &Store,
    mut page: Page<Node, NodeId>,
    now: Timestamp,
) -> Result<Vec<OnlineNode>, StoreError> {
    let mut online = Vec::new();
    loop {
        let nodes = page.items.into_iter().filter(|node| NodeState::of(node, now) == NodeState::Online);
        online.extend(nodes.map(|node| OnlineNode { id: node.id, hops: node.hops, health: node.health.map(Box::new) }));
        let Some(after) = page.next else { return Ok(online) };
        page = store.page_of_nodes(Some(after)).await?;
    }
}

/// By id. A sink takes the place of a node that has its id.
async fn write_nodes_and_sinks(
    out: &mut JsonWriter,
    store: &Store,
    mut page: Page<Node, NodeId>,
    mut sinks: BTreeMap<Id, Option<Position>>,
    now: Timestamp,
) -> Result<(), Stopped> {
    let sink = |id, position: Option<Position>| NodeOrSink::Sink {
        id,
        name: (),
        position: position.map(PositionView::from),
        sink: id,
        parent: (),
        hops: 0,
    };
    loop {
        for node in page.items {
            let is_sink = sinks.contains_key(&node.id.into());
            while let Some(entry) = sinks.first_entry().filter(|entry| *entry.key() <= node.id.into()) {
                let (id, position) = entry.remove_entry();
                out.item(sink(id, position)).await?;
            }
            if !is_sink {
                out.item(NodeOrSink::Node { node: Box::new(NodeView::of(&node, now)) }).await?;
            }
        }
        let Some(after) = page.next else { break };
        page = store.page_of_nodes(Some(after)).await?;
    }
    for (id, position) in sinks {
        out.item(sink(id, position)).await?;
    }
    Ok(())
}

async fn write_clusters(out: &mut JsonWriter, clusters: Clusters) -> Result<(), Stopped> {
    for (sink, nodes) in clusters {
        out.item(Cluster { sink, nodes }).await?;
    }
    Ok(())
}

fn links(node: &OnlineNode) -> Vec<LinkView> {
    let links = node.health.iter().flat_map(|health| &health.links).enumerate();
    let view = |(rank, link): (usize, &NeighbourLink)| LinkView {
        from: node.id.into(),
        to: link.to.into(),
        quality: Ratio::of_percent(link.quality),
        parent: rank == 0,
    };
    links.map(view).collect()
}
