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
        let mean = twelve_digits(sum / count as f64).max(min).min(max);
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

/// Rounds to twelve significant digits, which are more than a sensor gives and hide the rounding of a long sum.
fn twelve_digits(number: f64) -> f64 {
    // Arithmetic is several times as quick as text. It is exact while the power of ten is, and away from a tie.
    let places = 11.0 - number.abs().log10().floor();
    if (0.0..=22.0).contains(&places) {
        let scale = 10_u128.pow(places as u32) as f64;
        let (scaled, digits) = (number * scale, (number * scale).round());
        if (1e11..1e12).contains(&scaled.abs()) && (scaled - digits).abs() < 0.499 {
            return digits / scale;
        }
    }
    format!("{number:.11e}").parse().unwrap_or(number)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_mean_is_rounded_as_its_decimal_text_would_be() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = [0.0, 1.0, 0.1, 999.999_999_999_5, 1.000_000_000_005, 1e11, 1e12, f64::MAX, f64::MIN_POSITIVE];
        let others = (0..20_000).map(|_| (random.f64() - 0.5) * 10_f64.powi(random.i32(-14..16)));
        for number in edges.into_iter().chain(others) {
            assert_eq!(Ok(super::twelve_digits(number)), format!("{number:.11e}").parse(), "{number}");
        }
    }
}
