//! `/api/v1/topology`: the field as its nodes last described it.

mod structure;

use std::collections::BTreeMap;

use axum::extract::State;
use catchment_protocol::Position;
use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::query::Query;
use super::{Answer, Outcome, Shared, nodes};
use crate::coverage::NodeState;
use crate::model::{Health, InterestId, InterestState, Node};

pub(super) async fn show(State(gateway): Shared, query: Query) -> Outcome {
    let only: Option<InterestId> =
        query.only(&["interest"])?.parsed("interest", "give one interest's id, a whole number")?;
    let (nodes, now) = (gateway.store.nodes().await?, gateway.clock.now());
    // A silent node's route is history.
    let online: Vec<_> = nodes.iter().filter(|node| NodeState::of(node, now) == NodeState::Online).collect();
    let routed: Vec<(u16, &Health)> =
        online.iter().filter_map(|node| Some((node.id.get(), node.health.as_ref()?))).collect();

    let own_sinks: BTreeMap<_, _> =
        gateway.radios().iter().map(|radio| (radio.settings.address.get(), radio.url.position())).collect();
    let mut clusters: BTreeMap<u16, Vec<u16>> = own_sinks.keys().map(|&id| (id, Vec::new())).collect();
    for (id, health) in &routed {
        clusters.entry(health.sink.get()).or_default().push(*id);
    }
    let mut interests = gateway.store.live_interests().borrow().clone();
    interests.retain(|it| it.state(now) == InterestState::Active && only.is_none_or(|id| id == it.id));
    let mut structures = Vec::new();
    for interest in &interests {
        structures.push(structure::to_json(interest, gateway.store.structures(interest.tag).await?, &online, now));
    }
    let sinks = clusters.keys().map(|&id| (id, own_sinks.get(&id).copied().flatten()));
    Ok(Answer(json!({
        "nodes": stations(&nodes, sinks, now),
        "links": routed.iter().flat_map(|(id, health)| links(*id, health)).collect::<Json>(),
        "clusters": clusters_to_json(&clusters),
        "structures": structures,
    })))
}

fn clusters_to_json(clusters: &BTreeMap<u16, Vec<u16>>) -> Json {
    clusters.iter().map(|(sink, nodes)| json!({"sink": sink, "nodes": nodes})).collect()
}

/// The nodes and the sinks, by id.
fn stations(nodes: &[Node], sinks: impl Iterator<Item = (u16, Option<Position>)>, now: Timestamp) -> Json {
    let mut stations = BTreeMap::new();
    for node in nodes {
        stations.entry(node.id.get()).or_insert(nodes::to_json(node, now))["role"] = "node".into();
    }
    for (id, position) in sinks {
        let position = position.map(nodes::position_to_json);
        let sink = json!({"id": id, "name": null, "position": position, "sink": id, "parent": null, "hops": 0, "role": "sink"});
        stations.insert(id, sink);
    }
    stations.into_values().collect()
}

fn links(from: u16, health: &Health) -> impl Iterator<Item = Json> {
    health.links.iter().enumerate().map(move |(rank, link)| {
        json!({"from": from, "to": link.to.get(), "quality": nodes::ratio(link.quality), "parent": rank == 0})
    })
}
