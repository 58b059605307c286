//! `/api/v1/status`: the gateway itself. It answers also while the database is down.

use axum::extract::State;
use catchment_protocol::NodeId;
use serde_json::json;

use super::query::Query;
use super::{Answer, Outcome, Shared};

pub(super) async fn show(State(gateway): Shared, query: Query) -> Outcome {
    query.none()?;
    let health = gateway.store.health();
    let part = |fault: Option<String>| json!({"state": if fault.is_none() { "up" } else { "down" }, "reason": fault});
    let killed = gateway.switches.as_ref().map(|switches| switches.off().into_iter().map(NodeId::get));
    Ok(Answer(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "network": gateway.store.network(),
        "time": gateway.clock.now(),
        "database": part(health.database_fault),
        "intake": part(health.intake_fault),
        "backlog": {"readings": health.journal.readings, "bytes": health.journal.bytes, "oldest": health.journal.oldest},
        "readings_stored": health.stored,
        "demo": killed.map(|killed| json!({"killed": killed.collect::<Vec<_>>()})),
    })))
}
