//! `/openapi.json` and `/docs`, made from the list of operations.

mod bodies;
mod page;
pub(super) mod schema;

use std::sync::Arc;

use axum::handler::Handler;
use axum::http::{Method, StatusCode, header};
use axum::response::{Html, IntoResponse};
use axum::routing::{MethodFilter, MethodRouter, on};
use serde_json::{Value as Json, json};

use self::schema::Described;
use super::{Answer, Gateway, guard, routes};

const PAGE_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";
const PROBLEMS: [(&str, &str); 2] = [
    ("4XX", "The request is refused; `remedy` says what to do"),
    ("5XX", "The database is down, or the gateway failed"),
];

/// A handler, with what it takes and gives.
pub(super) struct Operation {
    pub method: Method,
    pub path: &'static str,
    pub summary: &'static str,
    pub handler: MethodRouter<Arc<Gateway>>,
    description: Json,
}

impl Operation {
    pub(super) fn new<T: 'static>(
        method: Method,
        path: &'static str,
        handler: impl Handler<T, Arc<Gateway>>,
        id: &str,
        summary: &'static str,
    ) -> Self {
        let handler = MethodFilter::try_from(method.clone()).map(|filter| on(filter, handler)).unwrap_or_default();
        let group = path.strip_prefix("/api/v1/").and_then(|rest| rest.split('/').next()).unwrap_or("health");
        let mut description = json!({"operationId": id, "summary": summary, "tags": [group], "parameters": []});
        match guard::role_needed(&method, path) {
            Some(role) => {
                description["description"] = format!("Where tokens are in use, it needs the role {role}.").into()
            }
            None => description["security"] = json!([]),
        }
        let operation = Self { method, path, summary, handler, description };
        if path.ends_with("{id}") { operation.parameter("path", "id", schema::integer().like(1)) } else { operation }
    }

    pub(super) fn get<T: 'static>(
        path: &'static str,
        handler: impl Handler<T, Arc<Gateway>>,
        id: &str,
        summary: &'static str,
    ) -> Self {
        Self::new(Method::GET, path, handler, id, summary)
    }

    pub(super) fn query(self, name: &str, schema: Json) -> Self {
        self.parameter("query", name, schema)
    }

    pub(super) fn header(self, name: &str, schema: Json) -> Self {
        self.parameter("header", name, schema)
    }

    pub(super) fn takes(mut self, schema: Json) -> Self {
        self.description["requestBody"] =
            json!({"required": true, "content": {"application/json": {"schema": schema}}});
        self
    }

    pub(super) fn answers(self, schema: Json) -> Self {
        self.responds(StatusCode::OK, "application/json", schema)
    }

    pub(super) fn answers_nothing(mut self) -> Self {
        self.description["responses"]["204"] = json!({"description": "Done"});
        self
    }

    pub(super) fn responds(mut self, status: StatusCode, media_type: &str, schema: Json) -> Self {
        let response = &mut self.description["responses"][status.as_str()];
        response["description"] = status.canonical_reason().into();
        response["content"][media_type]["schema"] = schema;
        self
    }

    fn parameter(mut self, place: &str, name: &str, schema: Json) -> Self {
        let about = schema["description"].as_str().unwrap_or_default();
        let parameter =
            json!({"name": name, "in": place, "required": place == "path", "description": about, "schema": schema});
        if let Some(parameters) = self.description["parameters"].as_array_mut() {
            parameters.push(parameter);
        }
        self
    }
}

pub(super) async fn json() -> Answer {
    Answer(document())
}

pub(super) async fn html() -> impl IntoResponse {
    ([(header::CONTENT_SECURITY_POLICY, PAGE_POLICY)], Html(page::render(&document())))
}

fn document() -> Json {
    let mut paths = json!({});
    for Operation { method, path, mut description, .. } in routes::all() {
        for (statuses, meaning) in PROBLEMS {
            let content = json!({"application/problem+json": {"schema": schema::named("Problem")}});
            description["responses"][statuses] = json!({"description": meaning, "content": content});
        }
        paths[path][method.as_str().to_ascii_lowercase()] = description;
    }
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Catchment API",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Post interests to a field of sensor nodes, and get their readings. Times are in RFC 3339, \
                            UTC. Once the network has a token, send one as `Authorization: Bearer TOKEN`.",
        },
        "security": [{"token": []}, {}],
        "paths": paths,
        "components": {"securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}, "schemas": bodies::all()},
    })
}
