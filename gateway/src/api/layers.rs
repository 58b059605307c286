//! What surrounds every request: its log line, its count and its time limit.

use std::time::{Duration, Instant};

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;
use tracing::Instrument;

use super::{Outcome, Problem, Shared};

/// How long a request may take until its answer starts. The database gives up on a query a little sooner.
const TIME_LIMIT: Duration = Duration::from_secs(30);
const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
/// Stands for any method or route that a client made up, so that labels and logs hold none of its text.
const OTHER: &str = "other";

pub(super) async fn observe(State(gateway): Shared, request: Request, next: Next) -> Response {
    let method = METHODS.into_iter().find(|method| request.method() == method).unwrap_or(OTHER);
    let route = request.extensions().get::<MatchedPath>().map_or(OTHER, MatchedPath::as_str).to_owned();
    let (span, start) = (tracing::info_span!("request", %method, %route, by = tracing::field::Empty), Instant::now());
    let mut response = next.run(request).instrument(span.clone()).await;
    tracing::debug!(parent: &span, status = response.status().as_u16(), took = ?start.elapsed(), "answered");
    gateway.metrics.count_request(method, &route, response.status().as_str());
    // Answers hold users' text, which no browser may take for a page.
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

pub(super) async fn limit_time(request: Request, next: Next) -> Outcome<Response> {
    tokio::time::timeout(TIME_LIMIT, next.run(request)).await.map_err(|_| Problem::timed_out(TIME_LIMIT))
}
