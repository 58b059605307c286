//! The schemas of requests and answers. `tests/programs/openapi.rs` holds the running API to them, member by member.

use catchment_protocol::{Aggregate, Routing};
use serde_json::{Value as Json, json};

use super::schema::{
    Described, array, boolean, choice, closed, duration, integer, named, node_id, number, object, ratio, text, time,
};

type Members = Vec<(&'static str, Json)>;

pub(super) fn all() -> Json {
    [interests(), readings(), field(), gateway()].into_iter().flatten().collect()
}

fn routing() -> Json {
    choice(Routing::ALL.iter().map(|scheme| scheme.name()))
}

fn interests() -> Members {
    let aggregate = choice(Aggregate::ALL.iter().map(|function| function.name())).or_null();
    let region = closed(["x_min", "y_min", "x_max", "y_max"].map(|edge| (edge, number()))).or_null();
    let values = closed(["min?", "max?"].map(|end| (end, number().or_null()))).or_null();
    let new = closed([
        ("attribute", text().about("What to measure; up to 32 bytes")),
        ("interval", duration().about("Text such as 60s or 1h30m, or seconds; 100 ms to 30 days")),
        ("duration?", duration().or_null().about("Until withdrawn, by default")),
        ("name?", text().or_null()),
        ("region?", region.clone().about("Only nodes in here, in metres")),
        ("nodes?", array(node_id()).or_null().about("Only these nodes")),
        ("values?", values.clone().about("Only these values")),
        ("routing?", routing().or_null().about("auto, by default")),
        ("max_delay?", duration().or_null().about("How long the mesh may hold a reading to share frames")),
        ("aggregate?", aggregate.clone().about("One row for each interval, in place of the readings")),
    ]);
    let asked = vec![
        ("name", text().or_null()),
        ("attribute", text()),
        ("interval", text()),
        ("duration", text().or_null()),
        ("region", region),
        ("nodes", array(node_id()).or_null()),
        ("values", values),
        ("routing", routing()),
        ("max_delay", text()),
        ("aggregate", aggregate),
        ("unit", text().or_null()),
        ("nodes_matching", integer().or_null()),
    ];
    let progress = vec![
        ("id", integer()),
        ("state", choice(["active", "expired", "withdrawn"])),
        ("start", time().about("When the first sample is due")),
        ("end", time().or_null()),
        ("posted_by", text().or_null().about("A token's name")),
        ("withdrawn_by", text().or_null()),
        ("nodes_answering", integer().or_null()),
        ("readings_expected", integer().or_null()),
        ("readings_received", integer().or_null()),
        ("delivery_ratio", ratio().or_null()),
        ("last_reading", time().or_null()),
    ];
    let estimate = object([
        ("nodes_matching", integer()),
        ("channel_share", number().about("Its airtime, as a share of the time")),
        ("channel_share_total", number().about("The same, with the live interests")),
        ("load", number().about("How near the busiest station comes to its limit, which is 1")),
        ("bottleneck", node_id().or_null()),
    ]);
    let cost = vec![("estimate", estimate.or_null()), ("warnings", array(text()))];
    vec![
        ("NewInterest", new.like(json!({"attribute": "temperature", "interval": "60s", "duration": "7d"}))),
        ("InterestChange", closed([("name?", text().or_null()), ("duration?", duration().or_null())])),
        ("Interest", object([&progress[..], &asked].concat())),
        ("PostedInterest", object([&progress[..], &asked, &cost].concat())),
        ("TriedInterest", object([vec![("id", json!({"type": "null"}))], asked, cost].concat())),
    ]
}

fn readings() -> Members {
    let node = node_id().or_null().about("Null for an aggregate");
    let reading = object([
        ("time", time().about("When the sample was due")),
        ("network", text()),
        ("interest", integer()),
        ("node", node.clone()),
        ("attribute", text()),
        ("value", number()),
        ("unit", text().or_null()),
        ("hops", integer().or_null()),
        ("count?", integer().about("The nodes in an aggregate")),
    ]);
    let bucket = object([
        ("time", time().about("When it starts")),
        ("node", node),
        ("attribute", text()),
        ("unit", text().or_null()),
        ("min", number()),
        ("mean", number()),
        ("max", number()),
        ("count", integer()),
        ("interest?", integer().about("For an aggregate")),
    ]);
    let pack = array(object([("n", text()), ("t", number()), ("v", number()), ("u?", text())]));
    vec![("Reading", reading), ("Bucket", bucket), ("SenmlPack", pack.about("RFC 8428"))]
}

fn field() -> Members {
    let position = || named("Position").or_null();
    let station = [
        ("id", node_id()),
        ("name", text().or_null()),
        ("position", position().about("An operator's, or else the reported one")),
        ("sink", node_id().or_null()),
        ("parent", node_id().or_null()),
        ("hops", integer().or_null()),
    ];
    let health = vec![
        ("state", choice(["online", "silent"])),
        ("reported_position", position()),
        ("attributes", array(text())),
        ("failing_attributes", array(text())),
        ("first_seen", time()),
        ("last_seen", time()),
        ("last_status", time().or_null()),
        ("battery", ratio().or_null()),
        ("link_quality", ratio().or_null().about("Of the link to the parent")),
        ("uptime_s", integer().or_null()),
        ("queued", integer().or_null()),
        ("dropped", integer().or_null().about("Its own samples lost to a full queue")),
    ];
    let clusters = array(object([("sink", node_id()), ("nodes", array(node_id()))]));
    let member = object([
        ("id", node_id()),
        ("sink", node_id().or_null()),
        ("hops", integer().or_null()),
        ("merge_point", boolean()),
        ("reported", time()),
    ]);
    let structure = object([
        ("interest", integer()),
        ("routing", routing()),
        ("nodes", array(member)),
        ("edges", array(object([("from", node_id()), ("to", node_id()), ("kind", text()), ("share", ratio())]))),
        ("clusters", clusters.clone()),
    ]);
    let topology = object([
        ("nodes", array(json!({"anyOf": [named("TopologyNode"), named("TopologySink")]}))),
        ("links", array(object([("from", node_id()), ("to", node_id()), ("quality", ratio()), ("parent", boolean())]))),
        ("clusters", clusters),
        ("structures", array(named("Structure"))),
    ]);
    let role = |role| [("role", choice([role]))];
    vec![
        ("Position", closed([("x", number()), ("y", number())]).about("In metres")),
        ("Node", object([&station[..], &health].concat())),
        ("NodeChange", closed([("name?", text().or_null()), ("position?", position())])),
        ("Topology", topology),
        ("TopologyNode", object([&station[..], &health, &role("node")].concat())),
        ("TopologySink", object([&station[..], &role("sink")].concat())),
        ("Structure", structure.about("One interest's routes")),
    ]
}

fn gateway() -> Members {
    let condition = vec![("state", choice(["up", "down"])), ("reason", text().or_null().about("Why it is down"))];
    let connection = object([
        ("kind", text()),
        ("url", text()),
        ("baud", integer().or_null()),
        ("flow", text().or_null()),
        ("dtr_rts", boolean().or_null()),
    ]);
    let counters = ["connections", "frames_received", "frames_sent", "frames_unsent", "frames_rejected"];
    let radio = vec![
        ("url", text()),
        ("id", node_id().about("Its sink's")),
        ("since", time()),
        ("firmware", text().or_null()),
        ("connection", connection.or_null()),
        ("channel", integer()),
        ("pan_id", text()),
        ("counters", object(counters.map(|name| (name, integer())))),
        ("rejected_by_reason", json!({"type": "object", "additionalProperties": integer()})),
    ];
    let broker = object([
        ("state", choice(["up", "down", "off"])),
        ("url", text().or_null()),
        ("reason", text().or_null()),
        ("published", integer().or_null().about("Readings acknowledged since the gateway started")),
        ("backlog", integer().or_null()),
    ]);
    let status = object([
        ("version", text()),
        ("network", text()),
        ("time", time()),
        ("database", object(condition.clone())),
        ("intake", object(condition.clone()).about("Whether readings are being acknowledged")),
        ("backlog", object([("readings", integer()), ("bytes", integer()), ("oldest", time().or_null())])),
        ("readings_stored", integer()),
        ("demo", object([("killed", array(node_id()))]).or_null()),
    ]);
    let problem = object([
        ("type", text()),
        ("title", text()),
        ("status", integer()),
        ("detail", text()),
        ("field", text().or_null().about("The field, parameter or header at fault")),
        ("remedy", text()),
    ]);
    let radio = object([radio, condition].concat());
    vec![("Radio", radio), ("Broker", broker), ("Status", status), ("Problem", problem.about("RFC 9457"))]
}
