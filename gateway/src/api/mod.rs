//! The HTTP API. `docs/reference/api.md` describes it.

mod answer;
mod body;
mod broker;
mod capture;
mod cors;
mod demo;
mod guard;
mod health;
mod interests;
mod layers;
mod local;
mod long_answer;
pub(crate) mod metrics;
mod nodes;
mod openapi;
mod page;
mod problem;
mod query;
mod radios;
mod readings;
mod response_limits;
mod routes;
pub(crate) mod server;
mod set_aside;
mod status;
mod topology;

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{Method, Uri};
use axum::middleware::{from_fn, from_fn_with_state};
use axum::routing::get;
use catchment_input::nearest;
use serde_json::{Value as Json, json};
use tokio::sync::watch;
use tower::ServiceBuilder;

use self::answer::{Answer, Created, Either, List};
pub(crate) use self::demo::NodeSwitches;
pub(crate) use self::guard::Guard;
use self::problem::{Problem, shortened};
pub(crate) use self::radios::connection_json;
use crate::api::metrics::Metrics;
use crate::domain::clock::Clock;
use crate::domain::stranded::Stranded;
use crate::mesh::RadioStatus;
use crate::outputs::feed::Feed;
use crate::outputs::mqtt::BrokerStatus;
use crate::outputs::stranded::StrandedNodes;
use crate::store::Store;

/// The most stranded nodes that are shown. Each has a sentence in `/status`, which the page asks for every 2 s.
const MAX_STRANDED: usize = 100;

/// What the API shows and changes.
pub(crate) struct Gateway {
    pub(crate) store: Store,
    pub(crate) feed: Feed,
    pub(crate) broker: Option<watch::Receiver<BrokerStatus>>,
    pub(crate) stranded: StrandedNodes,
    pub(crate) cors_origins: Vec<String>,
    pub(crate) clock: Clock,
    pub(crate) radios: Vec<watch::Receiver<RadioStatus>>,
    pub(crate) metrics: Metrics,
    pub(crate) guard: Guard,
    /// Only the demo has them.
    pub(crate) switches: Option<Box<dyn NodeSwitches>>,
}

type Shared = State<Arc<Gateway>>;
type Outcome<T> = Result<T, Problem>;

impl Gateway {
    fn radios(&self) -> Vec<RadioStatus> {
        self.radios.iter().map(|radio| radio.borrow().clone()).collect()
    }

    /// The first of them, by node. `None` while the database does not answer.
    fn stranded(&self) -> Option<Vec<Stranded>> {
        let is_current = self.store.health().database_fault.is_none();
        let found = self.stranded.borrow();
        Some(found.as_ref().filter(|_| is_current)?.iter().take(MAX_STRANDED).copied().collect())
    }
}

pub(crate) fn router(gateway: Gateway) -> Router {
    let gateway = Arc::new(gateway);
    let layers = ServiceBuilder::new()
        .layer(from_fn_with_state(Arc::clone(&gateway), layers::observe))
        .layer(from_fn_with_state(Arc::clone(&gateway), cors::admit))
        .layer(DefaultBodyLimit::max(body::MAX_BODY_BYTES))
        .layer(from_fn(body::receive))
        .layer(from_fn_with_state(Arc::clone(&gateway), guard::admit))
        .layer(from_fn_with_state(Arc::clone(&gateway), response_limits::bound))
        .layer(from_fn(layers::limit_time));
    let router = routes::all().into_iter().fold(Router::new(), |router, it| router.route(it.path, it.handler));
    router
        .route("/", get(page::index))
        .route("/assets/{*path}", get(page::asset))
        .route("/api/v1", get(index))
        .route("/openapi.json", get(openapi::json))
        .route("/docs", get(openapi::html))
        .fallback(unknown_route)
        .method_not_allowed_fallback(async |method: Method| Problem::wrong_method(&method))
        .layer(layers)
        .with_state(gateway)
}

async fn index(State(gateway): Shared) -> Answer<Json> {
    let mut routes = json!({});
    for operation in routes::all() {
        routes[operation.path][operation.method.as_str()] = operation.summary.into();
    }
    Answer(json!({
        "name": "Catchment",
        "version": env!("CARGO_PKG_VERSION"),
        "network": gateway.store.network(),
        "routes": routes,
        "documentation": ["/docs", "/openapi.json"],
        "example_interest": {"attribute": "temperature", "interval": "60s"},
    }))
}

async fn unknown_route(uri: Uri) -> Problem {
    let last_word = |path: &'static str| path.rsplit('/').next().filter(|word| !word.starts_with('{'));
    let (words, paths): (Vec<_>, Vec<_>) =
        routes::all().into_iter().filter_map(|it| Some((last_word(it.path)?, it.path))).unzip();
    let meant = uri.path().trim_end_matches('/').rsplit('/').next().and_then(|word| nearest(word, &words));
    let remedy = match words.iter().position(|word| Some(*word) == meant) {
        Some(index) => format!("did you mean {}?", paths[index]),
        None => "GET /api/v1 lists the routes".to_owned(),
    };
    Problem::not_found(format!("there is no route {}", shortened(uri.path())), remedy)
}
