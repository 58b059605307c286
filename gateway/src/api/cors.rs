//! Lets pages of the sites that `--cors-origin` names call the API.

use axum::extract::{Request, State};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::Shared;

const PREFLIGHT: [(HeaderName, &str); 3] = [
    (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD, POST, PUT, PATCH, DELETE"),
    (header::ACCESS_CONTROL_ALLOW_HEADERS, "Authorization, Content-Type, Idempotency-Key, Last-Event-ID"),
    (header::ACCESS_CONTROL_MAX_AGE, "600"),
];
const EXPOSED: &str = "Content-Disposition, Location, Retry-After";

/// Adds the CORS headers. This layer comes before the guard, since a browser sends its preflight without the token.
pub(super) async fn admit(State(gateway): Shared, mut request: Request, next: Next) -> Response {
    let is_named = |origin: &&HeaderValue| gateway.cors_origins.iter().any(|named| *origin == named.as_str());
    let origin = request.headers().get(header::ORIGIN).filter(is_named).cloned();
    let is_preflight =
        request.method() == Method::OPTIONS && request.headers().contains_key(header::ACCESS_CONTROL_REQUEST_METHOD);
    let mut response = if origin.is_some() && is_preflight {
        (StatusCode::NO_CONTENT, PREFLIGHT).into_response()
    } else {
        if origin.is_some() {
            // Without the header, the guard treats the request like one from a program.
            request.headers_mut().remove(header::ORIGIN);
        }
        next.run(request).await
    };
    let headers = response.headers_mut();
    if !gateway.cors_origins.is_empty() {
        headers.append(header::VARY, HeaderValue::from_static("Origin"));
    }
    if let Some(origin) = origin {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static(EXPOSED));
    }
    response
}
