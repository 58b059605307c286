//! `/healthz`, `/readyz` and `/metrics`. They answer also while the database hangs, and ignore a probe's parameters.

use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Answer, Outcome, Problem, Shared};
use crate::api::metrics::{Field, Snapshot};
use crate::domain::access::Caller;
use crate::domain::{Interest, InterestState};
use crate::store::{Store, StoreError};

/// How long a scrape waits for the database: well within Prometheus's default timeout of 10 s.
const DATABASE_WAIT: Duration = Duration::from_secs(2);
const METRICS_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct Verdict {
    /// `alive` or `ready`
    status: &'static str,
}

pub(super) async fn alive() -> Answer<Verdict> {
    Answer(Verdict { status: "alive" })
}

pub(super) async fn ready(State(gateway): Shared, Extension(caller): Extension<Caller>) -> Outcome<Answer<Verdict>> {
    let health = gateway.store.health();
    let describe =
        |what: &str, cause| if caller.may_see_causes() { format!("{what} ({cause})") } else { what.to_owned() };
    let radios = gateway.radios().into_iter();
    let faults: Vec<_> = radios
        .filter_map(|radio| Some(describe("a radio is down", format!("{}: {}", radio.url, radio.fault?))))
        .chain(health.database_fault.map(|fault| describe("the database is down", fault)))
        .chain(health.intake_fault.map(|fault| describe("readings are not being acknowledged", fault)))
        .collect();
    if faults.is_empty() {
        return Ok(Answer(Verdict { status: "ready" }));
    }
    let remedy = if caller.may_see_causes() {
        "mend the cause, and the gateway recovers by itself"
    } else {
        "the gateway's log or a token shows why"
    };
    Err(Problem::unavailable(faults.join("; "), remedy))
}

/// What `/metrics` gives while nobody's token can be checked.
pub(super) fn only_database_down() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, METRICS_TYPE)], "# TYPE catchment_database_up gauge\ncatchment_database_up 0\n")
}

pub(super) async fn metrics(State(gateway): Shared) -> Outcome<Response> {
    let (store, now) = (&gateway.store, gateway.clock.now());
    let mut active = store.live_interests().borrow().clone();
    active.retain(|interest| interest.state(now) == InterestState::Active);
    let field = match store.health().database_fault {
        None => tokio::time::timeout(DATABASE_WAIT, field(store, &active, now)).await.ok().and_then(Result::ok),
        Some(_) => None,
    };
    let snapshot = Snapshot {
        network: store.network().to_owned(),
        now,
        clock: gateway.clock.health(),
        radios: gateway.radios(),
        store: store.health(),
        broker: gateway.broker.as_ref().map(|broker| broker.borrow().clone()),
        interests_active: active.len(),
        field,
        stranded: gateway.stranded().unwrap_or_default(),
    };
    let text = gateway.metrics.render(snapshot).map_err(Problem::internal)?;
    Ok(([(header::CONTENT_TYPE, METRICS_TYPE)], text).into_response())
}

async fn field(store: &Store, active: &[Interest], now: Timestamp) -> Result<Field, StoreError> {
    let coverage = active.iter().zip(store.coverage(active, now).await?);
    let mut field = Field::new(coverage.map(|(interest, (_, coverage))| (interest.id, coverage)).collect());
    store.visit_nodes(|nodes| field.add_nodes(nodes, now)).await?;
    Ok(field)
}
