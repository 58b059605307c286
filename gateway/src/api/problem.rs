//! RFC 9457 problem documents. Every error becomes a status here and nowhere else.

use std::fmt::Display;
use std::num::NonZeroU32;
use std::time::Duration;

use axum::extract::rejection::BytesRejection;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use catchment_input::{FieldError, nearest};
use catchment_protocol::MAX_INTERESTS;
use schemars::JsonSchema;
use serde::Serialize;

use super::body::MAX_BODY_BYTES;
use crate::domain::access::Secret;
use crate::outputs::view::json_text;
use crate::store::StoreError;

/// How much of a client's text an answer repeats.
const QUOTED_CHARS: usize = 60;
const RETRY_AFTER_SECONDS: &str = "5";

#[derive(Debug)]
pub(super) struct Problem {
    status: StatusCode,
    field: Option<String>,
    cause: String,
    remedy: String,
}

/// RFC 9457
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Problem")]
pub(super) struct ProblemDocument {
    r#type: &'static str,
    title: &'static str,
    status: u16,
    detail: String,
    /// The field, parameter or header at fault
    field: Option<String>,
    remedy: String,
}

impl Problem {
    fn new(status: StatusCode, cause: impl Display, remedy: impl Display) -> Self {
        Self { status, field: None, cause: cause.to_string(), remedy: remedy.to_string() }
    }

    fn about(self, field: &str) -> Self {
        Self { field: Some(field.to_owned()).filter(|field| !field.is_empty()), ..self }
    }

    /// The request cannot be read at all.
    pub(super) fn malformed(cause: impl Display, remedy: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause, remedy)
    }

    /// A field, parameter or header has a wrong value or an unknown name.
    pub(super) fn invalid(field: &str, cause: impl Display, remedy: impl Display) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, cause, remedy).about(field)
    }

    /// `what` is "field" or "parameter".
    pub(super) fn unknown(what: &str, name: &str, known: &[&str]) -> Self {
        let remedy = match nearest(name, known) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None if known.is_empty() => "leave it out".to_owned(),
            None => format!("use one of: {}", known.join(", ")),
        };
        Self::invalid(&shortened(name), format!("unknown {what}"), remedy)
    }

    pub(super) fn unauthorised(cause: impl Display, remedy: impl Display) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, cause, remedy).about("Authorization")
    }

    pub(super) fn too_often(limit: NonZeroU32) -> Self {
        let cause = format!("this caller sends more than {limit} requests a second");
        Self::new(StatusCode::TOO_MANY_REQUESTS, cause, "ask less often, or raise the gateway's --rate-limit")
    }

    pub(super) fn body_too_slow(limit: Duration) -> Self {
        let cause = format!("the body did not arrive within {} s", limit.as_secs());
        Self::new(StatusCode::REQUEST_TIMEOUT, cause, "send it at once, and check its Content-Length")
    }

    pub(super) fn forbidden(header: &str, cause: impl Display, remedy: impl Display) -> Self {
        Self::new(StatusCode::FORBIDDEN, cause, remedy).about(header)
    }

    pub(super) fn not_found(cause: impl Display, remedy: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, cause, remedy)
    }

    pub(super) fn wrong_method(method: &Method) -> Self {
        let cause = format!("this route does not take {}", shortened(method.as_str()));
        Self::new(StatusCode::METHOD_NOT_ALLOWED, cause, "use one of the methods in the Allow header")
    }

    pub(super) fn too_large() -> Self {
        let cause = format!("the body is larger than {MAX_BODY_BYTES} bytes");
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, cause, "send one JSON object, with only the fields that it needs")
    }

    pub(super) fn unavailable(cause: impl Display, remedy: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, cause, remedy)
    }

    pub(super) fn timed_out(limit: Duration) -> Self {
        let cause = format!("the request took more than {} s", limit.as_secs());
        Self::unavailable(cause, "ask for less at a time, or see /readyz and try again")
    }

    pub(super) fn internal(cause: impl Display) -> Self {
        tracing::error!("a request failed: {cause}");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the gateway failed", "look for the cause in its log")
    }
}

impl From<FieldError> for Problem {
    fn from(error: FieldError) -> Self {
        Self::invalid(&error.field, error.problem, error.remedy)
    }
}

impl From<BytesRejection> for Problem {
    fn from(rejection: BytesRejection) -> Self {
        match rejection.status() {
            StatusCode::PAYLOAD_TOO_LARGE => Self::too_large(),
            _ => Self::malformed("the body did not arrive whole", "send the request again"),
        }
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Unavailable(_) => Self::unavailable(error, "see /readyz, and try again when it is back"),
            StoreError::TooManyInterests => Self::new(
                StatusCode::CONFLICT,
                format!("the nodes' caches are full: they hold {MAX_INTERESTS} interests, and that many are active"),
                "withdraw one with DELETE /api/v1/interests/{id}, or wait until one expires",
            ),
            StoreError::KeyReused => Self::invalid("Idempotency-Key", error, "give each new interest a new key"),
            StoreError::Ended => Self::new(StatusCode::CONFLICT, error, "post a new interest").about("duration"),
            StoreError::Refused(_) => Self::invalid("", error, "send values that the database can hold"),
            StoreError::Failed(_) => Self::internal(error),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let Self { status, field, cause, remedy } = self;
        let place = field.as_ref().map(|field| format!("{field}: ")).unwrap_or_default();
        let document = ProblemDocument {
            r#type: "about:blank",
            title: status.canonical_reason().unwrap_or_default(),
            status: status.as_u16(),
            detail: format!("{place}{cause}; {remedy}"),
            field,
            remedy,
        };
        let content_type = [(header::CONTENT_TYPE, "application/problem+json")];
        let mut response = (status, content_type, json_text(&document) + "\n").into_response();
        let (name, value) = match status {
            StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, RETRY_AFTER_SECONDS),
            StatusCode::TOO_MANY_REQUESTS => (header::RETRY_AFTER, "1"),
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer realm=\"catchment\""),
            StatusCode::PAYLOAD_TOO_LARGE | StatusCode::REQUEST_TIMEOUT => (header::CONNECTION, "close"),
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}

/// A client's text, fit to be repeated in an answer.
pub(super) fn shortened(text: &str) -> String {
    if Secret::resembles(text) {
        return "(withheld, since it looks like a token)".to_owned();
    }
    let start: String = text.chars().take(QUOTED_CHARS).collect();
    if start.len() < text.len() { start + "..." } else { start }
}
