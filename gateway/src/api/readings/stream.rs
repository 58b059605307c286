//! `/api/v1/readings/stream`: server-sent events, in the order in which readings were committed.

use std::convert::Infallible;
use std::future::ready;
use std::time::Duration;

use axum::body::Body;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use futures_util::stream::{StreamExt, once, unfold};
use tokio::time::timeout;

use crate::api::query::Query;
use crate::api::{Outcome, Problem, Shared};
use crate::domain::{FeedPage, FeedPosition};
use crate::outputs::view::{ReadingView, json_text};

const LAST_EVENT_ID: &str = "Last-Event-ID";
/// Proxies close a connection that is silent for a minute or so.
const KEEP_ALIVE: Duration = Duration::from_secs(15);
const HEADERS: [(&str, &str); 3] =
    [("content-type", "text/event-stream"), ("cache-control", "no-store"), ("x-accel-buffering", "no")];
const REMEDY: &str = "give the `id` of an event of this stream, 0 for all readings, or none to start at the present";

pub(in crate::api) async fn stream(State(gateway): Shared, query: Query, headers: HeaderMap) -> Outcome<Response> {
    let params = query.only(&["interest", "node", "attribute", "cursor"])?;
    let (filter, cursor) = (super::sources(&params)?, params.parsed("cursor", REMEDY)?);
    // A browser that reconnects repeats its URL, so the header is the newer of the two.
    let (field, wanted) = last_event_id(&headers)?.map_or(("cursor", cursor), |id| (LAST_EVENT_ID, Some(id)));
    let head = gateway.store.feed_head().await?;
    let start = wanted.unwrap_or(FeedPosition::after(head));
    if start.number > head {
        return Err(Problem::invalid(field, "is from another database, or from before this one was restored", REMEDY));
    }
    let state = (gateway.feed.follow(filter, start), gateway.store.network().to_owned());
    let rest = unfold(state, |(mut follower, network)| async move {
        let text = match timeout(KEEP_ALIVE, follower.next()).await {
            Ok(page) => events(&page?, &network),
            Err(_) => ":\n\n".to_owned(),
        };
        Some((text, (follower, network)))
    });
    // With an id from the start, a client that is cut off before its first reading has no gap either.
    let body = once(ready(format!("retry: 1000\nid: {start}\n\n"))).chain(rest);
    Ok((HEADERS, Body::from_stream(body.map(Ok::<_, Infallible>))).into_response())
}

fn last_event_id(headers: &HeaderMap) -> Outcome<Option<FeedPosition>> {
    let Some(value) = headers.get(LAST_EVENT_ID).filter(|value| !value.is_empty()) else { return Ok(None) };
    let id = value.to_str().ok().and_then(|text| text.trim().parse().ok());
    id.map(Some).ok_or_else(|| Problem::invalid(LAST_EVENT_ID, "this is not an event's id", REMEDY))
}

fn events(page: &FeedPage, network: &str) -> String {
    let mut text = String::new();
    for (id, reading) in &page.items {
        text += &format!("id: {id}\ndata: {}\n\n", json_text(&ReadingView::of(reading, network)));
    }
    if page.items.last().is_none_or(|(id, _)| *id != page.end) {
        text += &format!("id: {}\n\n", page.end);
    }
    text
}
