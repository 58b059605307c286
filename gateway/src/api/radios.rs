//! `/api/v1/radios`.

use axum::extract::State;
use catchment_radio_bridge::Connection;
use serde_json::{Value as Json, json};

use super::query::Query;
use super::{Answer, Outcome, Shared};
use crate::mesh::RadioStatus;

pub(super) async fn list(State(gateway): Shared, query: Query) -> Outcome {
    query.none()?;
    Ok(Answer::whole_list(gateway.radios().iter().map(to_json)))
}

/// How a dongle was reached. `catchment radios` prints the same.
pub(crate) fn connection_json(connection: &Connection) -> Json {
    json!({
        "kind": connection.kind.to_string(),
        "url": connection.url.to_string(),
        "baud": connection.line.map(|line| line.baud),
        "flow": connection.line.map(|line| line.flow()),
        "dtr_rts": connection.line.map(|line| line.dtr_rts),
    })
}

fn to_json(radio: &RadioStatus) -> Json {
    json!({
        "url": radio.url.to_string(),
        "id": radio.settings.address.get(),
        "state": if radio.fault.is_none() { "up" } else { "down" },
        "reason": radio.fault,
        "since": radio.since,
        "firmware": radio.firmware,
        "connection": radio.connection.as_ref().map(connection_json),
        "channel": radio.settings.channel,
        "pan_id": format!("{:#06X}", radio.settings.pan_id),
        "counters": {
            "connections": radio.connections,
            "frames_received": radio.received,
            "frames_sent": radio.sent,
            "frames_unsent": radio.unsent,
            "frames_rejected": radio.rejected.values().sum::<u64>(),
        },
        "rejected_by_reason": radio.rejected,
    })
}
