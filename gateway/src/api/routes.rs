//! Every operation of the API, with its handler. The router, the index and `/openapi.json` are all made from this list.
//! An answer's schema follows from its handler's return type.

use axum::http::Method;
use serde_json::json;

use super::openapi::schema::{Described, boolean, choice, duration, integer, node_id, text, word};
use super::openapi::{Binary, Operation, requests};
use super::{broker, capture, demo, health, interests, nodes, radios, readings, set_aside, status, topology};
use crate::domain::InterestState;
use crate::domain::coverage::NodeState;
use crate::domain::set_aside::Cause;

const INTERESTS: &str = "/api/v1/interests";
const INTEREST: &str = "/api/v1/interests/{id}";
const NODE: &str = "/api/v1/nodes/{id}";

pub(super) fn all() -> Vec<Operation> {
    [of_interests(), of_readings(), of_the_field(), of_set_aside_reports(), of_the_gateway()]
        .into_iter()
        .flatten()
        .collect()
}

fn of_interests() -> Vec<Operation> {
    vec![
        paged(Operation::get(INTERESTS, interests::list, "listInterests", "List interests"), 100)
            .query("state", word::<InterestState>()),
        Operation::new(Method::POST, INTERESTS, interests::create, "postInterest", "Post an interest")
            .query("dry_run", boolean().about("Only check it and estimate its cost; the answer is then 200"))
            .header("Idempotency-Key", text().about("A request that repeats a key gets the first one's interest"))
            .takes(requests::new_interest()),
        Operation::get(INTEREST, interests::show, "getInterest", "Show an interest's progress"),
        Operation::new(Method::PATCH, INTEREST, interests::change, "changeInterest", "Change its name or duration")
            .takes(requests::interest_change()),
        Operation::new(
            Method::DELETE,
            INTEREST,
            interests::withdraw,
            "withdrawInterest",
            "Withdraw it, keeping its readings",
        ),
    ]
}

fn of_readings() -> Vec<Operation> {
    let get = Operation::get("/api/v1/readings", readings::list, "listReadings", "List or export readings");
    let latest = "The newest reading for each node and attribute";
    let series = "Minimum, mean and maximum for each bucket of time";
    let stream = "Readings as they arrive, one in each server-sent event";
    vec![
        paged(in_time(filtered(get)), 1000)
            .query("format", choice(["json", "csv", "senml"]).about("With csv or senml, all matches come as one file"))
            .sends::<String>("text/csv")
            .sends::<Vec<readings::SenmlRecord>>("application/senml+json"),
        filtered(Operation::get("/api/v1/readings/latest", readings::latest, "listLatestReadings", latest)),
        paged(
            in_time(filtered(Operation::get("/api/v1/readings/series", readings::series, "listBuckets", series))),
            10_000,
        )
        .query("bucket", text().about("A duration; 1h by default").like("5m")),
        filtered(Operation::get("/api/v1/readings/stream", readings::stream, "streamReadings", stream))
            .query("cursor", text().about("An event's id to start after, or 0 for all readings"))
            .header("Last-Event-ID", text().about("Likewise, and it beats `cursor`"))
            .sends::<String>("text/event-stream"),
    ]
}

fn of_the_field() -> Vec<Operation> {
    let switch = "Kill or revive a node of the demo";
    vec![
        paged(Operation::get("/api/v1/nodes", nodes::list, "listNodes", "List the nodes that have been heard"), 10_000)
            .query("state", word::<NodeState>()),
        Operation::get(NODE, nodes::show, "getNode", "Show a node's health"),
        Operation::new(Method::PATCH, NODE, nodes::change, "changeNode", "Set its name or position")
            .takes(requests::node_change()),
        Operation::get("/api/v1/topology", topology::show, "getTopology", "Nodes, links, clusters and routes")
            .query("interest", integer().about("Only this interest's routes")),
        Operation::new(Method::PUT, "/api/v1/demo/nodes/{id}", demo::switch, "switchDemoNode", switch)
            .takes(requests::switch()),
    ]
}

fn of_set_aside_reports() -> Vec<Operation> {
    let (list, replay) = ("Reports that could not be stored as usual", "Store those whose cause has gone");
    vec![
        paged(Operation::get("/api/v1/set-aside", set_aside::list, "listSetAside", list), set_aside::DEFAULT_LIMIT)
            .query("cause", word::<Cause>()),
        Operation::new(Method::POST, "/api/v1/set-aside/replay", set_aside::replay, "replaySetAside", replay)
            .query("cause", word::<Cause>())
            .query("cursor", text().about("The `next` of the answer before")),
    ]
}

fn of_the_gateway() -> Vec<Operation> {
    vec![
        Operation::get("/api/v1/radios", radios::list, "listRadios", "The dongles, and why any is down"),
        Operation::get("/api/v1/capture", capture::stream, "captureFrames", "The radios' frames, live, as pcap")
            .query("radio", node_id().about("Only the radio with this id"))
            .query("count", integer().about("Stop after so many frames"))
            .query("duration", duration().about("Stop after so long"))
            .sends::<Binary>("application/vnd.tcpdump.pcap"),
        Operation::get("/api/v1/mqtt", broker::show, "getBroker", "The MQTT broker, and why it is down"),
        Operation::get("/api/v1/status", status::show, "getStatus", "The gateway's time, its database and its backlog"),
        Operation::get("/metrics", health::metrics, "getMetrics", "Metrics for Prometheus")
            .sends::<String>("text/plain"),
        Operation::get("/healthz", health::alive, "getHealth", "Whether the process lives"),
        Operation::get("/readyz", health::ready, "getReadiness", "Whether radios and database are up; 503 if not"),
    ]
}

fn filtered(operation: Operation) -> Operation {
    operation.query("interest", integer()).query("node", node_id()).query("attribute", text().like("temperature"))
}

fn in_time(operation: Operation) -> Operation {
    operation
        .query("from", text().about("A time or a day, included; in UTC unless it has a zone").like("2026-03-01"))
        .query("to", text().about("Likewise, but not included"))
        .query("order", choice(["asc", "desc"]))
}

fn paged(operation: Operation, default: u32) -> Operation {
    let limit = json!({"type": "integer", "minimum": 1, "maximum": super::query::MAX_LIMIT});
    operation
        .query("limit", limit.about(&format!("Items on a page; {default} by default")))
        .query("cursor", text().about("The `next` of the page before"))
}
