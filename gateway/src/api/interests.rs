//! `/api/v1/interests`.

use axum::Extension;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use catchment_simulator::input::InterestSpec;
use jiff::Timestamp;
use serde_json::{Map, Value as Json, json};

use super::body::Body;
use super::query::{PathId, Query};
use super::{Answer, Gateway, Outcome, Problem, Shared, estimate};
use crate::access::Caller;
use crate::coverage::Coverage;
use crate::model::{Idempotency, Interest, InterestChange, InterestId, InterestState, Node, Page, Progress};

const DEFAULT_LIMIT: u32 = 100;
/// How many interests are read at a time to fill a page.
const BATCH: u32 = 1000;
const KEY_HEADER: &str = "Idempotency-Key";
const MAX_KEY_BYTES: usize = 255;
const CHANGEABLE: [&str; 2] = ["name", "duration"];
const STATES: [InterestState; 3] = [InterestState::Active, InterestState::Expired, InterestState::Withdrawn];

pub(super) async fn create(
    State(gateway): Shared,
    Extension(caller): Extension<Caller>,
    query: Query,
    headers: HeaderMap,
    Body(fields): Body,
) -> Outcome<Response> {
    let is_dry_run = query.only(&["dry_run"])?.flag("dry_run")?;
    let spec = InterestSpec::from_json(&Json::Object(fields))?;
    let idempotency =
        idempotency_key(&headers)?.map(|key| Idempotency { key, fingerprint: spec.to_json().to_string() });
    if is_dry_run {
        return Ok(estimate::dry_run(&gateway, &spec).await?.into_response());
    }
    let interest =
        gateway.store.acting_for(caller.name()).create_interest(spec, idempotency, gateway.clock.now()).await?;
    tracing::info!(interest = interest.id, attribute = %interest.spec.attribute, "posted an interest");
    let location = [(header::LOCATION, format!("/api/v1/interests/{}", interest.id))];
    let answer = estimate::add_to(describe_written(&gateway, &interest).await, &gateway, &interest).await;
    Ok((StatusCode::CREATED, location, answer).into_response())
}

pub(super) async fn list(State(gateway): Shared, query: Query) -> Outcome {
    let params = query.only(&["state", "limit", "cursor"])?;
    let state = params.choice("state", &STATES.map(|state| (state_name(state), state)))?;
    let (limit, mut after, now) = (params.limit(DEFAULT_LIMIT)?, params.cursor()?, gateway.clock.now());
    let mut found = Vec::new();
    loop {
        let batch = gateway.store.interests(after, BATCH).await?;
        found.extend(batch.items.into_iter().filter(|interest| state.is_none_or(|state| interest.state(now) == state)));
        after = batch.next;
        if after.is_none() || found.len() > limit as usize {
            break;
        }
    }
    let page = Page::cut(found, limit, |interest| interest.id);
    let nodes = gateway.store.nodes().await?;
    let mut items = Vec::new();
    for interest in &page.items {
        items.push(to_json(interest, Some((gateway.store.progress(interest, now).await?, &nodes)), now));
    }
    Ok(Answer::list(items, page.next))
}

pub(super) async fn show(State(gateway): Shared, id: PathId, query: Query) -> Outcome {
    query.none()?;
    describe(&gateway, &find(&gateway, &id).await?).await
}

pub(super) async fn change(State(gateway): Shared, id: PathId, query: Query, body: Body) -> Outcome {
    query.none()?;
    let interest = find(&gateway, &id).await?;
    let change = read_change(&interest.spec, body)?;
    let changed = gateway.store.change_interest(interest.id, change, gateway.clock.now()).await?;
    tracing::info!(interest = interest.id, "changed an interest");
    Ok(describe_written(&gateway, &changed.ok_or_else(|| missing(&id))?).await)
}

pub(super) async fn withdraw(
    State(gateway): Shared,
    Extension(caller): Extension<Caller>,
    id: PathId,
    query: Query,
) -> Outcome<StatusCode> {
    query.none()?;
    let store = gateway.store.acting_for(caller.name());
    let interest = store.withdraw_interest(parse(&id)?, gateway.clock.now()).await?.ok_or_else(|| missing(&id))?;
    tracing::info!(interest = interest.id, "withdrew an interest");
    Ok(StatusCode::NO_CONTENT)
}

fn parse(id: &PathId) -> Outcome<InterestId> {
    id.parsed().ok_or_else(|| missing(id))
}

async fn find(gateway: &Gateway, id: &PathId) -> Outcome<Interest> {
    gateway.store.interest(parse(id)?).await?.ok_or_else(|| missing(id))
}

fn missing(id: &PathId) -> Problem {
    Problem::not_found(format!("there is no interest {id}"), "GET /api/v1/interests lists them")
}

/// The header's draft standard puts the key in quotes, and most clients do not.
fn idempotency_key(headers: &HeaderMap) -> Outcome<Option<String>> {
    let Some(value) = headers.get(KEY_HEADER) else { return Ok(None) };
    let key = value.to_str().unwrap_or_default().trim().trim_matches('"');
    if key.is_empty() || key.len() > MAX_KEY_BYTES || headers.get_all(KEY_HEADER).iter().count() > 1 {
        let remedy = format!("give one key of 1 to {MAX_KEY_BYTES} ASCII characters, such as a UUID");
        return Err(Problem::invalid(KEY_HEADER, "this is not a key", remedy));
    }
    Ok(Some(key.to_owned()))
}

/// Reads the new values as part of the whole interest, so that they meet the same rules as when it was posted.
fn read_change(spec: &InterestSpec, body: Body) -> Outcome<InterestChange> {
    let mut whole = spec.to_json();
    if let Some(fixed) = body.0.keys().find(|name| whole.get(name).is_some() && !CHANGEABLE.contains(&name.as_str())) {
        let remedy = "change only `name` or `duration`; for the rest, withdraw this interest and post another";
        return Err(Problem::invalid(fixed, "cannot change once the interest is posted", remedy));
    }
    let fields = body.only(&CHANGEABLE)?;
    fields.iter().for_each(|(name, value)| whole[name] = value.clone());
    let changed = InterestSpec::from_json(&whole)?;
    Ok(InterestChange {
        name: fields.contains_key("name").then_some(changed.name),
        duration: fields.contains_key("duration").then_some(changed.duration),
    })
}

async fn describe(gateway: &Gateway, interest: &Interest) -> Outcome {
    let now = gateway.clock.now();
    let (progress, nodes) = (gateway.store.progress(interest, now).await?, gateway.store.nodes().await?);
    Ok(Answer(to_json(interest, Some((progress, &nodes)), now)))
}

/// The write is done, so a failure to count its readings must not tell the client to do it again.
async fn describe_written(gateway: &Gateway, interest: &Interest) -> Answer {
    describe(gateway, interest).await.unwrap_or_else(|_| Answer(to_json(interest, None, gateway.clock.now())))
}

fn to_json(interest: &Interest, field: Option<(Progress, &[Node])>, now: Timestamp) -> Json {
    let progress = field.map(|(progress, _)| progress);
    let coverage = field.map(|(progress, nodes)| Coverage::of(interest, &progress, nodes, now));
    let parts = [
        json!({"id": interest.id, "state": state_name(interest.state(now))}),
        interest.spec.to_json(),
        json!({
            "unit": interest.spec.attribute.unit(),
            "start": interest.start,
            "end": interest.end(),
            "posted_by": interest.authors.posted_by,
            "withdrawn_by": interest.authors.withdrawn_by,
            "nodes_matching": coverage.map(|coverage| coverage.nodes_matching),
            "nodes_answering": progress.map(|progress| progress.nodes_answering),
            "readings_expected": coverage.and_then(|coverage| coverage.expected),
            "readings_received": progress.map(|progress| progress.readings),
            "delivery_ratio": Coverage::ratio(coverage.as_slice()),
            "last_reading": progress.and_then(|progress| progress.last_reading),
        }),
    ];
    parts.iter().filter_map(Json::as_object).flat_map(Map::clone).collect()
}

fn state_name(state: InterestState) -> &'static str {
    match state {
        InterestState::Active => "active",
        InterestState::Expired => "expired",
        InterestState::Withdrawn => "withdrawn",
    }
}
