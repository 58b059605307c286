//! Readings as programs get them: one by one, or summed up in buckets of time.

use catchment_protocol::NodeId;
use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::{InterestId, Reading};

/// Below this, every whole number is exact in a JSON reader's floating point.
const EXACT_WHOLE: f64 = 9e15;

/// One node's readings of one attribute, or one interest's aggregates, in a span of time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bucket {
    /// When it starts.
    pub time: Timestamp,
    /// An aggregate's own. For a node, the first interest in the attribute, which stands for them all.
    pub interest: InterestId,
    pub node: Option<NodeId>,
    pub attribute: String,
    pub unit: Option<String>,
    pub min: f64,
    pub max: f64,
    pub sum: f64,
    pub count: u64,
}

impl Bucket {
    pub(crate) fn to_json(&self) -> Json {
        // Twelve digits are more than a sensor gives, and hide the rounding of a long sum.
        let mean = self.sum / self.count as f64;
        let mean = format!("{mean:.11e}").parse().unwrap_or(mean).max(self.min).min(self.max);
        let mut json = json!({
            "time": self.time,
            "node": self.node.map(NodeId::get),
            "attribute": self.attribute,
            "unit": self.unit,
            "min": number(self.min),
            "mean": number(mean),
            "max": number(self.max),
            "count": self.count,
        });
        if self.node.is_none() {
            json["interest"] = self.interest.into();
        }
        json
    }
}

impl Reading {
    pub(crate) fn to_json(&self, network: &str) -> Json {
        let mut json = json!({
            "time": self.time,
            "network": network,
            "interest": self.interest,
            "node": self.node.map(NodeId::get),
            "attribute": self.attribute,
            "value": self.value_json(),
            "unit": self.unit,
            "hops": self.hops,
        });
        if let Some(count) = self.count {
            json["count"] = count.into();
        }
        json
    }

    pub(crate) fn value_json(&self) -> Json {
        number(self.value)
    }
}

/// A sensor that gave 400 did not give 400.0.
fn number(value: f64) -> Json {
    if value.fract() == 0.0 && value.abs() < EXACT_WHOLE { json!(value as i64) } else { json!(value) }
}

/// A name for places that allow few characters. Any byte but a letter, a digit or `-` becomes `_` and two hex digits,
/// so two names never become one.
pub(crate) fn plain_name(name: &str) -> String {
    let plain = |byte: u8| match byte {
        b'-' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("_{byte:02x}"),
    };
    name.bytes().map(plain).collect()
}
