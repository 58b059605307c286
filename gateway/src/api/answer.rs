//! What handlers return. Each of these types also describes itself, so a handler's signature is its OpenAPI response.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, NoContent, Response};
use schemars::JsonSchema;
use serde::Serialize;

use super::Problem;
use super::openapi::{Reply, Responses};
use crate::outputs::view::json_text;

pub(super) const JSON: &str = "application/json";

/// 200 with JSON. It ends in a newline, which keeps a shell's prompt off its last line.
pub(super) struct Answer<T>(pub(super) T);

impl<T: Serialize> IntoResponse for Answer<T> {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, JSON)], json_text(&self.0) + "\n").into_response()
    }
}

impl<T: JsonSchema> Reply for Answer<T> {
    fn describe(responses: &mut Responses) {
        responses.add::<T>(StatusCode::OK, JSON);
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct List<T> {
    items: Vec<T>,
    /// The `cursor` for the next page
    next: Option<String>,
}

impl<T> Answer<List<T>> {
    /// A page of a list. A cursor is always text, so that clients take it for nothing else.
    pub(super) fn list(items: impl IntoIterator<Item = T>, next: Option<impl ToString>) -> Self {
        Self(List { items: items.into_iter().collect(), next: next.map(|cursor| cursor.to_string()) })
    }

    /// A list that is never cut into pages.
    pub(super) fn whole_list(items: impl IntoIterator<Item = T>) -> Self {
        Self::list(items, None::<String>)
    }
}

pub(super) struct Created<T> {
    pub location: String,
    pub body: T,
}

impl<T: Serialize> IntoResponse for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, [(header::LOCATION, self.location)], Answer(self.body)).into_response()
    }
}

impl<T: JsonSchema> Reply for Created<T> {
    fn describe(responses: &mut Responses) {
        responses.add::<T>(StatusCode::CREATED, JSON);
    }
}

/// For a handler whose parameters choose between two kinds of answer.
pub(super) enum Either<A, B> {
    Usual(A),
    Other(B),
}

impl<A: IntoResponse, B: IntoResponse> IntoResponse for Either<A, B> {
    fn into_response(self) -> Response {
        match self {
            Self::Usual(answer) => answer.into_response(),
            Self::Other(answer) => answer.into_response(),
        }
    }
}

impl<A: Reply, B: Reply> Reply for Either<A, B> {
    fn describe(responses: &mut Responses) {
        A::describe(responses);
        B::describe(responses);
    }
}

impl Reply for NoContent {
    fn describe(responses: &mut Responses) {
        responses.add_empty();
    }
}

/// A file or a stream, whose route names its media type with `Operation::sends`.
impl Reply for Response {
    fn describe(_: &mut Responses) {}
}

/// Problems are described for every operation, since the layers around a handler can refuse too.
impl<T: Reply> Reply for Result<T, Problem> {
    fn describe(responses: &mut Responses) {
        T::describe(responses);
    }
}
