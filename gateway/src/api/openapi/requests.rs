//! The schemas of requests' bodies. These are written out, since the readers take more spellings than a type can say.
//! `tests/process/programs/openapi.rs` compares their members with those that the handlers take.

use catchment_protocol::{Aggregate, Routing};
use serde_json::{Value as Json, json};

use super::schema::{Described, array, boolean, closed, duration, node_id, number, text, word};

pub(in crate::api) fn new_interest() -> Json {
    let region = closed(["x_min", "y_min", "x_max", "y_max"].map(|edge| (edge, number()))).or_null();
    let values = closed(["min?", "max?"].map(|end| (end, number().or_null()))).or_null();
    let interest = closed([
        ("attribute", text().about("What to measure; up to 32 bytes")),
        ("interval", duration().about("Text such as 60s or 1h30m, or seconds; 100 ms to 30 days")),
        ("duration?", duration().or_null().about("Until withdrawn, by default")),
        ("name?", text().or_null()),
        ("region?", region.about("Only nodes in here, in metres")),
        ("nodes?", array(node_id()).or_null().about("Only these nodes")),
        ("values?", values.about("Only these values")),
        ("routing?", word::<Routing>().or_null().about("auto, by default")),
        ("max_delay?", duration().or_null().about("How long the mesh may hold a reading to share frames")),
        ("aggregate?", word::<Aggregate>().or_null().about("One row for each interval, in place of the readings")),
    ]);
    interest.like(json!({"attribute": "temperature", "interval": "60s", "duration": "7d"}))
}

pub(in crate::api) fn interest_change() -> Json {
    closed([("name?", text().or_null()), ("duration?", duration().or_null().about("Counted from its start"))])
}

pub(in crate::api) fn node_change() -> Json {
    let position = closed([("x", number()), ("y", number())]).or_null().about("In metres; null gives back its own");
    closed([("name?", text().or_null()), ("position?", position)])
}

pub(in crate::api) fn switch() -> Json {
    closed([("alive", boolean())])
}
