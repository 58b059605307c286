//! An interest, as answers show it.

use catchment_input::{InterestSpec, format_duration};
use catchment_protocol::{Aggregate, Routing, Value};
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use crate::domain::coverage::Coverage;
use crate::domain::{Interest, InterestId, InterestState, Progress};
use crate::outputs::view::{ByName, Id, Named, Ratio, Time};

/// Its counts are null if the database failed just after a change was made
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Interest")]
pub(in crate::api) struct InterestView {
    id: InterestId,
    state: ByName<InterestState>,
    #[serde(flatten)]
    terms: Terms,
    /// When the first sample is due
    start: Time,
    end: Option<Time>,
    /// A token's name
    posted_by: Option<String>,
    withdrawn_by: Option<String>,
    /// Nodes that owe readings; never fewer than `nodes_answering`
    nodes_matching: Option<u64>,
    /// Nodes that have answered lately
    nodes_answering: Option<u32>,
    /// Null with `values`
    readings_expected: Option<u64>,
    readings_received: Option<u64>,
    /// Null while no readings are expected
    delivery_ratio: Option<Ratio>,
    last_reading: Option<Time>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Terms {
    name: Option<String>,
    attribute: String,
    interval: String,
    /// Null until withdrawn
    duration: Option<String>,
    /// In metres
    region: Option<Region>,
    nodes: Option<Vec<Id>>,
    values: Option<Values>,
    routing: ByName<Routing>,
    max_delay: String,
    aggregate: Option<ByName<Aggregate>>,
    unit: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Region {
    x_min: f64,
    y_min: f64,
    x_max: f64,
    y_max: f64,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Values {
    min: Option<f64>,
    max: Option<f64>,
}

impl InterestView {
    pub(super) fn of(interest: &Interest, counts: Option<(Progress, Coverage)>, now: Timestamp) -> Self {
        let (progress, coverage) = counts.unzip();
        Self {
            id: interest.id,
            state: ByName(interest.state(now)),
            terms: Terms::of(&interest.spec),
            start: Time(interest.start),
            end: interest.end().map(Time),
            posted_by: interest.authors.posted_by.clone(),
            withdrawn_by: interest.authors.withdrawn_by.clone(),
            nodes_matching: coverage.map(|coverage| coverage.nodes_matching as u64),
            nodes_answering: progress.map(|progress| progress.nodes_answering),
            readings_expected: coverage.and_then(|coverage| coverage.expected),
            readings_received: progress.map(|progress| progress.readings),
            delivery_ratio: Coverage::ratio(coverage.as_slice()).map(Ratio),
            last_reading: progress.and_then(|progress| progress.last_reading).map(Time),
        }
    }
}

impl Terms {
    pub(super) fn of(spec: &InterestSpec) -> Self {
        let values = Values { min: spec.min.map(Value::to_f64), max: spec.max.map(Value::to_f64) };
        Self {
            name: spec.name.clone(),
            attribute: spec.attribute.to_string(),
            interval: format_duration(spec.interval),
            duration: spec.duration.map(format_duration),
            region: spec.region.map(|region| {
                let (min, max) = (region.min(), region.max());
                Region { x_min: min.x_metres(), y_min: min.y_metres(), x_max: max.x_metres(), y_max: max.y_metres() }
            }),
            nodes: (!spec.nodes.is_empty()).then(|| spec.nodes.iter().map(Id::from).collect()),
            values: spec.min.or(spec.max).map(|_| values),
            routing: ByName(spec.routing),
            max_delay: format_duration(spec.max_delay),
            aggregate: spec.aggregate.map(ByName),
            unit: spec.attribute.unit().map(str::to_owned),
        }
    }
}

impl Named for InterestState {
    const CHOICES: &[Self] = &[Self::Active, Self::Expired, Self::Withdrawn];

    fn word(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Expired => "expired",
            Self::Withdrawn => "withdrawn",
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_terms_in_an_answer_can_be_posted_again() {
        let least = json!({"attribute": "light", "interval": 90});
        let most = json!({
            "attribute": "soil pH", "interval": "1h", "duration": "7d", "name": "north", "nodes": [3, 4, 9],
            "region": {"x_min": -1, "y_min": 2, "x_max": 3.5, "y_max": 4}, "values": {"min": 5.5, "max": 7},
            "routing": "camp", "max_delay": "5s", "aggregate": "max",
        });
        for fields in [least, most] {
            let spec = InterestSpec::from_json(&fields).unwrap();
            let mut view = json!(Terms::of(&spec));
            view.as_object_mut().unwrap().remove("unit");
            assert_eq!(view, spec.to_json());
        }
    }
}
