//! Finds an operation's responses from the type that its handler returns.

use axum::http::StatusCode;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Value as Json, json};

use crate::api::problem::ProblemDocument;

const PROBLEMS: [(&str, &str); 2] = [
    ("4XX", "The request is refused; `remedy` says what to do"),
    ("5XX", "The database is down, or the gateway failed"),
];

/// What a handler may return.
pub(in crate::api) trait Reply {
    fn describe(responses: &mut Responses);
}

/// An async function of any extractors, and what it returns.
pub(in crate::api) trait Replies<Extractors> {
    type With: Reply;
}

macro_rules! replies {
    ($($extractor:ident),*) => {
        impl<F, R, $($extractor),*> Replies<($($extractor,)*)> for F
        where
            F: FnOnce($($extractor),*) -> R,
            R: Future<Output: Reply>,
        {
            type With = R::Output;
        }
    };
}

replies!();
replies!(A);
replies!(A, B);
replies!(A, B, C);
replies!(A, B, C, D);
replies!(A, B, C, D, E);

/// One operation's responses, by status. The generator keeps the named schemas that they refer to.
pub(in crate::api) struct Responses<'a> {
    generator: &'a mut SchemaGenerator,
    by_status: Json,
}

impl<'a> Responses<'a> {
    pub(super) fn new(generator: &'a mut SchemaGenerator) -> Self {
        Self { generator, by_status: json!({}) }
    }

    pub(in crate::api) fn add<T: JsonSchema>(&mut self, status: StatusCode, media_type: &str) {
        self.put::<T>(status.as_str(), status.canonical_reason().unwrap_or_default(), media_type);
    }

    pub(in crate::api) fn add_empty(&mut self) {
        self.by_status[StatusCode::NO_CONTENT.as_str()] = json!({"description": "Done"});
    }

    pub(super) fn with_problems(mut self) -> Json {
        for (statuses, meaning) in PROBLEMS {
            self.put::<ProblemDocument>(statuses, meaning, "application/problem+json");
        }
        self.by_status
    }

    fn put<T: JsonSchema>(&mut self, status: &str, meaning: &str, media_type: &str) {
        let response = &mut self.by_status[status];
        response["description"] = meaning.into();
        response["content"][media_type]["schema"] = self.generator.subschema_for::<T>().to_value();
    }
}
