//! Readings, one by one or summed up in buckets of time. The API and MQTT show them alike.

use schemars::JsonSchema;
use serde::Serialize;

use super::{CompactNumber, Id, Time};
use crate::domain::{Bucket, InterestId, Reading};

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Reading")]
pub(crate) struct ReadingView {
    /// When the sample was due
    time: Time,
    network: String,
    interest: InterestId,
    /// Null for an aggregate
    node: Option<Id>,
    attribute: String,
    value: CompactNumber,
    unit: Option<String>,
    hops: Option<u8>,
    /// The nodes in an aggregate
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u32>,
}

impl ReadingView {
    pub(crate) fn of(reading: &Reading, network: &str) -> Self {
        Self {
            time: Time(reading.time),
            network: network.to_owned(),
            interest: reading.interest,
            node: reading.node.map(Id::from),
            attribute: reading.attribute.clone(),
            value: CompactNumber(reading.value),
            unit: reading.unit.clone(),
            hops: reading.hops,
            count: reading.count,
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Bucket")]
pub(crate) struct BucketView {
    /// When it starts
    time: Time,
    /// Null for an aggregate
    node: Option<Id>,
    attribute: String,
    unit: Option<String>,
    min: CompactNumber,
    mean: CompactNumber,
    max: CompactNumber,
    count: u64,
    /// For an aggregate
    #[serde(skip_serializing_if = "Option::is_none")]
    interest: Option<InterestId>,
}

impl From<Bucket> for BucketView {
    fn from(Bucket { time, interest, node, attribute, unit, min, max, sum, count }: Bucket) -> Self {
        // Twelve digits are more than a sensor gives, and hide the rounding of a long sum.
        let mean = sum / count as f64;
        let mean = format!("{mean:.11e}").parse().unwrap_or(mean).max(min).min(max);
        Self {
            time: Time(time),
            node: node.map(Id::from),
            attribute,
            unit,
            min: CompactNumber(min),
            mean: CompactNumber(mean),
            max: CompactNumber(max),
            count,
            interest: node.is_none().then_some(interest),
        }
    }
}
