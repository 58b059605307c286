//! `/api/v1/topology`: the field as its nodes last described it. Each kind of routing structure has its own member.

use std::collections::BTreeMap;

use axum::extract::State;
use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::query::Query;
use super::{Answer, Outcome, Shared, nodes};
use crate::coverage::NodeState;
use crate::model::{Health, Node};

pub(super) async fn show(State(gateway): Shared, query: Query) -> Outcome {
    query.none()?;
    let (nodes, now) = (gateway.store.nodes().await?, gateway.clock.now());
    // A silent node's route is history.
    let online = nodes.iter().filter(|node| NodeState::of(node, now) == NodeState::Online);
    let routed: Vec<(u16, &Health)> = online.filter_map(|node| Some((node.id.get(), node.health.as_ref()?))).collect();

    let mut clusters: BTreeMap<u16, Vec<u16>> =
        gateway.radios().iter().map(|radio| (radio.settings.address.get(), Vec::new())).collect();
    for (id, health) in &routed {
        clusters.entry(health.sink.get()).or_default().push(*id);
    }
    Ok(Answer(json!({
        "nodes": stations(&nodes, clusters.keys().copied(), now),
        "links": routed.iter().flat_map(|(id, health)| links(*id, health)).collect::<Json>(),
        "clusters": clusters.iter().map(|(sink, nodes)| json!({"sink": sink, "nodes": nodes})).collect::<Json>(),
    })))
}

/// The nodes and the sinks, by id.
fn stations(nodes: &[Node], sinks: impl Iterator<Item = u16>, now: Timestamp) -> Json {
    let mut stations = BTreeMap::new();
    for node in nodes {
        stations.entry(node.id.get()).or_insert(nodes::to_json(node, now))["role"] = "node".into();
    }
    for id in sinks {
        let sink =
            json!({"id": id, "name": null, "position": null, "sink": id, "parent": null, "hops": 0, "role": "sink"});
        stations.insert(id, sink);
    }
    stations.into_values().collect()
}

fn links(from: u16, health: &Health) -> impl Iterator<Item = Json> {
    health.links.iter().enumerate().map(move |(rank, link)| {
        json!({"from": from, "to": link.to.get(), "quality": nodes::ratio(link.quality), "parent": rank == 0})
    })
}
