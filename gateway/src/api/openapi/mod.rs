//! `/openapi.json` and `/docs`, made from the list of operations and the types that their handlers return.

mod page;
mod reply;
pub(super) mod requests;
pub(super) mod schema;

use std::sync::{Arc, LazyLock};

use axum::handler::Handler;
use axum::http::{Method, StatusCode, header};
use axum::response::{Html, IntoResponse};
use axum::routing::{MethodFilter, MethodRouter, on};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Value as Json, json};

use self::reply::Replies;
pub(super) use self::reply::{Reply, Responses};
use self::schema::Described;
use super::{Answer, Gateway, guard, routes};

const PAGE_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";
const NAMED: &str = "#/components/schemas/";

/// Made once, since anyone may ask for it at any rate.
static DOCUMENT: LazyLock<Json> = LazyLock::new(document);

#[derive(JsonSchema)]
#[schemars(inline, with = "String", extend("format" = "binary"))]
pub(super) struct Binary;

/// A handler, with what it takes and gives.
pub(super) struct Operation {
    pub method: Method,
    pub path: &'static str,
    pub summary: &'static str,
    pub handler: MethodRouter<Arc<Gateway>>,
    description: Json,
    /// Functions that describe the responses. They run only when the document is asked for.
    responses: Vec<Box<Describe>>,
}

type Describe = dyn FnOnce(&mut Responses);

impl Operation {
    pub(super) fn new<T: 'static, A, H: Handler<T, Arc<Gateway>> + Replies<A>>(
        method: Method,
        path: &'static str,
        handler: H,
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
        let describe: fn(&mut Responses) = H::With::describe;
        let operation = Self { method, path, summary, handler, description, responses: vec![Box::new(describe)] };
        if path.ends_with("{id}") { operation.parameter("path", "id", schema::integer().like(1)) } else { operation }
    }

    pub(super) fn get<T: 'static, A, H: Handler<T, Arc<Gateway>> + Replies<A>>(
        path: &'static str,
        handler: H,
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

    /// An answer that is not plain JSON, of which the handler's type therefore says nothing.
    pub(super) fn sends<T: JsonSchema + 'static>(mut self, media_type: &'static str) -> Self {
        self.responses.push(Box::new(|responses| responses.add::<T>(StatusCode::OK, media_type)));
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

pub(super) async fn json() -> Answer<&'static Json> {
    Answer(&DOCUMENT)
}

pub(super) async fn html() -> impl IntoResponse {
    ([(header::CONTENT_SECURITY_POLICY, PAGE_POLICY)], Html(page::render(&DOCUMENT)))
}

fn document() -> Json {
    let settings = SchemaSettings::draft2020_12().for_serialize().with(|it| it.definitions_path = NAMED.into());
    let (mut generator, mut paths) = (settings.into_generator(), json!({}));
    for Operation { method, path, mut description, responses, .. } in routes::all() {
        let mut described = Responses::new(&mut generator);
        responses.into_iter().for_each(|describe| describe(&mut described));
        description["responses"] = described.with_problems();
        paths[path][method.as_str().to_ascii_lowercase()] = description;
    }
    let mut schemas = generator.take_definitions(true);
    schemas.sort_keys();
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
        "components": {"securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}, "schemas": schemas},
    })
}
