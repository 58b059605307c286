//! `/api/v1/interests`.

mod cost;
mod view;

use axum::Extension;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::NoContent;
use catchment_input::InterestSpec;
use serde_json::Value as Json;

use self::cost::{DryRunInterest, PostedInterest};
use self::view::InterestView;
use super::body::Body;
use super::query::{PathId, Query};
use super::{Answer, Created, Either, Gateway, List, Outcome, Problem, Shared};
use crate::domain::access::Caller;
use crate::domain::{Idempotency, Interest, InterestChange, InterestId, InterestState, Page};
use crate::outputs::view::Named;
use crate::store::interest_form::fingerprint;

const DEFAULT_LIMIT: u32 = 100;
/// How many interests are read at a time to fill a page.
const BATCH: u32 = 1000;
const KEY_HEADER: &str = "Idempotency-Key";
const MAX_KEY_BYTES: usize = 255;
const CHANGEABLE: [&str; 2] = ["name", "duration"];

pub(super) async fn create(
    State(gateway): Shared,
    Extension(caller): Extension<Caller>,
    query: Query,
    headers: HeaderMap,
    Body(fields): Body,
) -> Outcome<Either<Created<PostedInterest>, Answer<DryRunInterest>>> {
    let is_dry_run = query.only(&["dry_run"])?.flag("dry_run")?;
    let spec = InterestSpec::from_json(&Json::Object(fields))?;
    let idempotency = idempotency_key(&headers)?.map(|key| Idempotency { key, fingerprint: fingerprint(&spec) });
    if is_dry_run {
        return Ok(Either::Other(Answer(cost::dry_run(&gateway, &spec).await?)));
    }
    let interest =
        gateway.store.acting_for(caller.name()).create_interest(spec, idempotency, gateway.clock.now()).await?;
    tracing::info!(interest = interest.id, attribute = %interest.spec.attribute, "posted an interest");
    let body = cost::add_to(describe_written(&gateway, &interest).await, &gateway, &interest).await;
    Ok(Either::Usual(Created { location: format!("/api/v1/interests/{}", interest.id), body }))
}

pub(super) async fn list(State(gateway): Shared, query: Query) -> Outcome<Answer<List<InterestView>>> {
    let params = query.only(&["state", "limit", "cursor"])?;
    let state = params.choice("state", &InterestState::by_word())?;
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
    let coverage = gateway.store.coverage(&page.items, now).await?;
    let items = page.items.iter().zip(coverage).map(|(interest, counts)| InterestView::of(interest, Some(counts), now));
    Ok(Answer::list(items, page.next))
}

pub(super) async fn show(State(gateway): Shared, id: PathId, query: Query) -> Outcome<Answer<InterestView>> {
    query.none()?;
    describe(&gateway, &find(&gateway, &id).await?).await.map(Answer)
}

pub(super) async fn change(
    State(gateway): Shared,
    id: PathId,
    query: Query,
    body: Body,
) -> Outcome<Answer<InterestView>> {
    query.none()?;
    let interest = find(&gateway, &id).await?;
    let change = read_change(&interest.spec, body)?;
    let changed = gateway.store.change_interest(interest.id, change, gateway.clock.now()).await?;
    tracing::info!(interest = interest.id, "changed an interest");
    Ok(Answer(describe_written(&gateway, &changed.ok_or_else(|| missing(&id))?).await))
}

pub(super) async fn withdraw(
    State(gateway): Shared,
    Extension(caller): Extension<Caller>,
    id: PathId,
    query: Query,
) -> Outcome<NoContent> {
    query.none()?;
    let store = gateway.store.acting_for(caller.name());
    let interest = store.withdraw_interest(parse(&id)?, gateway.clock.now()).await?.ok_or_else(|| missing(&id))?;
    tracing::info!(interest = interest.id, "withdrew an interest");
    Ok(NoContent)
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

/// The request's idempotency key, with or without quotes: the header's draft standard has them, and most clients do
/// not.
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

async fn describe(gateway: &Gateway, interest: &Interest) -> Outcome<InterestView> {
    let now = gateway.clock.now();
    let counts = gateway.store.coverage(std::slice::from_ref(interest), now).await?.pop();
    Ok(InterestView::of(interest, counts, now))
}

/// The view of an interest that was just changed. A failure to count its readings must not make the client repeat the
/// change.
async fn describe_written(gateway: &Gateway, interest: &Interest) -> InterestView {
    describe(gateway, interest).await.unwrap_or_else(|_| InterestView::of(interest, None, gateway.clock.now()))
}
