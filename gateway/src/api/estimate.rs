//! What the answer to a posted interest says of its cost.

use catchment_protocol::{MAX_INTERESTS, NodeId};
use catchment_simulator::input::InterestSpec;
use serde_json::{Value as Json, json};

use super::{Answer, Gateway, Outcome};
use crate::estimate::Estimate;
use crate::model::{Interest, InterestId, InterestState};
use crate::store::StoreError;

/// The interest as it would be posted, or the refusal that it would meet.
pub(super) async fn dry_run(gateway: &Gateway, spec: &InterestSpec) -> Outcome {
    let live = live_besides(gateway, None);
    if live.len() >= MAX_INTERESTS {
        return Err(StoreError::TooManyInterests.into());
    }
    let estimate = Estimate::of(spec, &live, &gateway.store.nodes().await?, gateway.clock.now());
    let mut answer = spec.to_json();
    (answer["id"], answer["unit"]) = (Json::Null, json!(spec.attribute.unit()));
    answer["nodes_matching"] = estimate.nodes_matching.into();
    Ok(with(Answer(answer), Some(estimate)))
}

/// The interest is made, so a failure to cost it must not tell the client to post it again.
pub(super) async fn add_to(answer: Answer, gateway: &Gateway, interest: &Interest) -> Answer {
    let (nodes, live) = (gateway.store.nodes().await, live_besides(gateway, Some(interest.id)));
    with(answer, nodes.ok().map(|nodes| Estimate::of(&interest.spec, &live, &nodes, gateway.clock.now())))
}

fn live_besides(gateway: &Gateway, own: Option<InterestId>) -> Vec<InterestSpec> {
    let (live, now) = (gateway.store.live_interests().borrow().clone(), gateway.clock.now());
    let others = live.into_iter().filter(|other| Some(other.id) != own && other.state(now) == InterestState::Active);
    others.map(|other| other.spec).collect()
}

fn with(mut answer: Answer, estimate: Option<Estimate>) -> Answer {
    answer.0["estimate"] = json!(estimate.as_ref().map(|estimate| json!({
        "nodes_matching": estimate.nodes_matching,
        "channel_share": rough(estimate.channel_share),
        "channel_share_total": rough(estimate.channel_share_total),
        "load": rough(estimate.load),
        "bottleneck": estimate.bottleneck.map(NodeId::get),
    })));
    answer.0["warnings"] = json!(estimate.map(|estimate| estimate.warnings).unwrap_or_default());
    answer
}

/// Three significant digits are more than the estimate knows.
fn rough(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}
