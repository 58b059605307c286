//! `/api/v1/radios`.

use std::collections::BTreeMap;

use axum::extract::State;
use catchment_radio_bridge::Connection;
use schemars::JsonSchema;
use serde::Serialize;

use super::query::Query;
use super::status::Condition;
use super::{Answer, List, Outcome, Shared};
use crate::mesh::RadioStatus;
use crate::outputs::view::{Id, Time};

#[derive(Serialize, JsonSchema)]
pub(super) struct Radio {
    url: String,
    /// Its sink's
    id: Id,
    #[serde(flatten)]
    condition: Condition,
    /// When it last came up or went down
    since: Time,
    firmware: Option<String>,
    /// How the dongle was last reached
    connection: Option<ConnectionView>,
    channel: u8,
    pan_id: String,
    /// Since the gateway started
    counters: Counters,
    rejected_by_reason: BTreeMap<&'static str, u64>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct ConnectionView {
    kind: String,
    url: String,
    baud: Option<u32>,
    flow: Option<&'static str>,
    dtr_rts: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Counters {
    connections: u64,
    frames_received: u64,
    frames_sent: u64,
    frames_unsent: u64,
    frames_rejected: u64,
}

pub(super) async fn list(State(gateway): Shared, query: Query) -> Outcome<Answer<List<Radio>>> {
    query.none()?;
    Ok(Answer::whole_list(gateway.radios().into_iter().map(Radio::from)))
}

/// How a dongle was reached. `catchment radios` prints the same.
pub(crate) fn connection_json(connection: &Connection) -> impl Serialize + use<> {
    ConnectionView::from(connection)
}

impl From<&Connection> for ConnectionView {
    fn from(connection: &Connection) -> Self {
        Self {
            kind: connection.kind.to_string(),
            url: connection.url.to_string(),
            baud: connection.line.map(|line| line.baud),
            flow: connection.line.map(|line| line.flow()),
            dtr_rts: connection.line.map(|line| line.dtr_rts),
        }
    }
}

impl From<RadioStatus> for Radio {
    fn from(radio: RadioStatus) -> Self {
        Self {
            url: radio.url.to_string(),
            id: radio.settings.address.into(),
            condition: Condition::of(radio.fault),
            since: Time(radio.since),
            firmware: radio.firmware,
            connection: radio.connection.as_ref().map(ConnectionView::from),
            channel: radio.settings.channel,
            pan_id: format!("{:#06X}", radio.settings.pan_id),
            counters: Counters {
                connections: radio.connections,
                frames_received: radio.received,
                frames_sent: radio.sent,
                frames_unsent: radio.unsent,
                frames_rejected: radio.rejected.values().sum(),
            },
            rejected_by_reason: radio.rejected,
        }
    }
}
