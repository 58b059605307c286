//! `/api/v1/topology`: the field as its nodes last described it.

mod structure;

use std::collections::BTreeMap;

use axum::extract::State;
use catchment_protocol::Position;
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use self::structure::Structure;
use super::nodes::NodeView;
use super::query::Query;
use super::{Answer, Outcome, Shared};
use crate::domain::coverage::NodeState;
use crate::domain::{Health, InterestId, InterestState, Node};
use crate::outputs::view::{Id, PositionView, Ratio};

#[derive(Serialize, JsonSchema)]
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

pub(super) async fn show(State(gateway): Shared, query: Query) -> Outcome<Answer<Topology>> {
    let only: Option<InterestId> =
        query.only(&["interest"])?.parsed("interest", "give one interest's id, a whole number")?;
    let (nodes, now) = (gateway.store.nodes().await?, gateway.clock.now());
    // A silent node's last route may no longer exist, so it is left out.
    let online: Vec<_> = nodes.iter().filter(|node| NodeState::of(node, now) == NodeState::Online).collect();
    let routed: Vec<(Id, &Health)> =
        online.iter().filter_map(|node| Some((node.id.into(), node.health.as_ref()?))).collect();

    let own_sinks: BTreeMap<Id, _> =
        gateway.radios().iter().map(|radio| (radio.settings.address.into(), radio.url.position())).collect();
    let mut by_sink: BTreeMap<Id, Vec<Id>> = own_sinks.keys().map(|&id| (id, Vec::new())).collect();
    for (id, health) in &routed {
        by_sink.entry(health.sink.into()).or_default().push(*id);
    }
    let mut interests = gateway.store.live_interests().borrow().clone();
    interests.retain(|it| it.state(now) == InterestState::Active && only.is_none_or(|id| id == it.id));
    let mut structures = Vec::new();
    for interest in &interests {
        structures.push(Structure::of(interest, gateway.store.structures(interest.tag).await?, &online, now));
    }
    let sinks = by_sink.keys().map(|&id| (id, own_sinks.get(&id).copied().flatten()));
    Ok(Answer(Topology {
        nodes: nodes_and_sinks(&nodes, sinks, now),
        links: routed.iter().flat_map(|(id, health)| links(*id, health)).collect(),
        clusters: clusters(by_sink),
        structures,
    }))
}

fn clusters(by_sink: BTreeMap<Id, Vec<Id>>) -> Vec<Cluster> {
    by_sink.into_iter().map(|(sink, nodes)| Cluster { sink, nodes }).collect()
}

/// The nodes and the sinks, by id.
fn nodes_and_sinks(
    nodes: &[Node],
    sinks: impl Iterator<Item = (Id, Option<Position>)>,
    now: Timestamp,
) -> Vec<NodeOrSink> {
    let mut by_id = BTreeMap::new();
    for node in nodes {
        by_id.insert(Id::from(node.id), NodeOrSink::Node { node: Box::new(NodeView::of(node, now)) });
    }
    for (id, position) in sinks {
        let position = position.map(PositionView::from);
        by_id.insert(id, NodeOrSink::Sink { id, name: (), position, sink: id, parent: (), hops: 0 });
    }
    by_id.into_values().collect()
}

fn links(from: Id, health: &Health) -> impl Iterator<Item = LinkView> {
    health.links.iter().enumerate().map(move |(rank, link)| LinkView {
        from,
        to: link.to.into(),
        quality: Ratio::of_percent(link.quality),
        parent: rank == 0,
    })
}
