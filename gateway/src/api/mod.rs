//! The HTTP API. `docs/api.md` describes it.

mod body;
mod broker;
mod capture;
mod cors;
mod demo;
mod estimate;
mod guard;
mod health;
mod interests;
mod layers;
mod local;
mod nodes;
mod outflow;
mod page;
mod problem;
mod query;
mod radios;
mod readings;
pub(crate) mod server;
mod status;
mod topology;

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{Method, Uri};
use axum::middleware::{from_fn, from_fn_with_state};
use axum::routing::{MethodRouter, get, put};
use catchment_simulator::input::nearest;
use catchment_simulator::live::Switches;
use serde_json::json;
use tokio::sync::watch;
use tower::ServiceBuilder;

use self::body::Answer;
pub(crate) use self::guard::Gate;
use self::problem::{Problem, shortened};
pub(crate) use self::radios::connection_json;
use crate::clock::Clock;
use crate::feed::Feed;
use crate::mesh::RadioStatus;
use crate::metrics::Metrics;
use crate::mqtt::BrokerStatus;
use crate::store::Store;

/// What the API shows and changes.
pub(crate) struct Gateway {
    pub(crate) store: Store,
    pub(crate) feed: Feed,
    pub(crate) broker: Option<watch::Receiver<BrokerStatus>>,
    pub(crate) cors_origins: Vec<String>,
    pub(crate) clock: Clock,
    pub(crate) radios: Vec<watch::Receiver<RadioStatus>>,
    pub(crate) metrics: Metrics,
    pub(crate) gate: Gate,
    /// Of the demo's simulated nodes.
    pub(crate) switches: Option<Switches>,
}

type Shared = State<Arc<Gateway>>;
type Outcome<T = Answer> = Result<T, Problem>;

impl Gateway {
    fn radios(&self) -> Vec<RadioStatus> {
        self.radios.iter().map(|radio| radio.borrow().clone()).collect()
    }
}

/// Each route's path, handlers and line in the index.
fn routes() -> Vec<(&'static str, MethodRouter<Arc<Gateway>>, &'static str)> {
    vec![
        ("/api/v1/interests", get(interests::list).post(interests::create), "GET lists interests; POST makes one"),
        (
            "/api/v1/interests/{id}",
            get(interests::show).patch(interests::change).delete(interests::withdraw),
            "GET shows progress; PATCH changes name or duration; DELETE withdraws",
        ),
        ("/api/v1/readings", get(readings::list), "filter by interest, node, attribute, from and to"),
        ("/api/v1/readings/latest", get(readings::latest), "the newest reading for each node and attribute"),
        ("/api/v1/readings/series", get(readings::series), "min, mean, max and count for each bucket of time"),
        ("/api/v1/readings/stream", get(readings::stream), "readings as they arrive, as server-sent events"),
        ("/api/v1/nodes", get(nodes::list), "the nodes that have been heard, with their health"),
        ("/api/v1/nodes/{id}", get(nodes::show).patch(nodes::change), "GET shows one; PATCH sets name or position"),
        ("/api/v1/topology", get(topology::show), "nodes, links and clusters"),
        ("/api/v1/radios", get(radios::list), "the dongles, and why any is down"),
        (
            "/api/v1/capture",
            get(capture::stream),
            "the radios' frames, live, as pcap; filter by radio, count and duration",
        ),
        ("/api/v1/status", get(status::show), "the gateway's time, its database and its backlog"),
        ("/api/v1/mqtt", get(broker::show), "the MQTT broker, and why it is down"),
        ("/metrics", get(health::metrics), "for Prometheus"),
        ("/healthz", get(health::alive), "whether the process lives"),
        ("/readyz", get(health::ready), "whether radios and database are up"),
    ]
}

pub(crate) fn router(gateway: Gateway) -> Router {
    let gateway = Arc::new(gateway);
    let layers = ServiceBuilder::new()
        .layer(from_fn_with_state(Arc::clone(&gateway), layers::observe))
        .layer(from_fn_with_state(Arc::clone(&gateway), cors::admit))
        .layer(DefaultBodyLimit::max(body::MAX_BODY_BYTES))
        .layer(from_fn(body::receive))
        .layer(from_fn_with_state(Arc::clone(&gateway), guard::admit))
        .layer(from_fn_with_state(Arc::clone(&gateway), outflow::bound))
        .layer(from_fn(layers::limit_time));
    let router = routes().into_iter().fold(Router::new(), |router, (path, handlers, _)| router.route(path, handlers));
    router
        .route("/", get(page::index))
        .route("/assets/{*path}", get(page::asset))
        .route("/api/v1", get(index))
        .route("/api/v1/demo/nodes/{id}", put(demo::switch))
        .fallback(unknown_route)
        .method_not_allowed_fallback(async |method: Method| Problem::wrong_method(&method))
        .layer(layers)
        .with_state(gateway)
}

async fn index(State(gateway): Shared) -> Answer {
    let routes: serde_json::Map<_, _> =
        routes().into_iter().map(|(path, _, line)| (path.into(), line.into())).collect();
    Answer(json!({
        "name": "Catchment",
        "version": env!("CARGO_PKG_VERSION"),
        "network": gateway.store.network(),
        "routes": routes,
        "example_interest": {"attribute": "temperature", "interval": "60s"},
    }))
}

async fn unknown_route(uri: Uri) -> Problem {
    let last_word = |path: &'static str| path.rsplit('/').next().filter(|word| !word.starts_with('{'));
    let (words, paths): (Vec<_>, Vec<_>) =
        routes().into_iter().filter_map(|(path, ..)| Some((last_word(path)?, path))).unzip();
    let meant = uri.path().trim_end_matches('/').rsplit('/').next().and_then(|word| nearest(word, &words));
    let remedy = match words.iter().position(|word| Some(*word) == meant) {
        Some(index) => format!("did you mean {}?", paths[index]),
        None => "GET /api/v1 lists the routes".to_owned(),
    };
    Problem::not_found(format!("there is no route {}", shortened(uri.path())), remedy)
}
