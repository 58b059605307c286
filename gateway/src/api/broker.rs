//! `/api/v1/mqtt`.

use axum::extract::State;
use serde_json::json;

use super::query::Query;
use super::{Answer, Outcome, Shared};

pub(super) async fn show(State(gateway): Shared, query: Query) -> Outcome {
    query.none()?;
    let broker = gateway.broker.as_ref().map(|broker| broker.borrow().clone());
    let broker = broker.as_ref();
    Ok(Answer(json!({
        "state": broker.map_or("off", |broker| if broker.fault.is_none() { "up" } else { "down" }),
        "url": broker.map(|broker| &broker.url),
        "reason": broker.and_then(|broker| broker.fault.as_ref()),
        "published": broker.map(|broker| broker.published),
        "backlog": broker.map(|broker| broker.backlog),
    })))
}
