//! `/api/v1/mqtt`.

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::query::Query;
use super::{Answer, Outcome, Shared};

#[derive(Default, Serialize, JsonSchema)]
pub(super) struct Broker {
    state: BrokerState,
    url: Option<String>,
    /// Why it is down
    reason: Option<String>,
    /// Readings acknowledged since the gateway started
    published: Option<u64>,
    /// Readings that wait
    backlog: Option<u64>,
}

#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum BrokerState {
    Up,
    Down,
    #[default]
    Off,
}

pub(super) async fn show(State(gateway): Shared, query: Query) -> Outcome<Answer<Broker>> {
    query.none()?;
    let status = gateway.broker.as_ref().map(|broker| broker.borrow().clone());
    Ok(Answer(status.map_or_else(Broker::default, |status| Broker {
        state: if status.fault.is_none() { BrokerState::Up } else { BrokerState::Down },
        url: Some(status.url),
        reason: status.fault,
        published: Some(status.published),
        backlog: Some(status.backlog),
    })))
}
