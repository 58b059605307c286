//! Readings as a SenML pack (RFC 8428) of resolved records: each has its whole name and its own time.

use schemars::JsonSchema;
use serde::Serialize;

use super::export::Format;
use crate::domain::{Reading, plain_name};
use crate::outputs::view::{CompactNumber, json_text};

pub(super) const FORMAT: Format = Format {
    content_type: "application/senml+json",
    disposition: "attachment; filename=\"readings.senml\"",
    start: "[",
    between: ",\n",
    end: "]\n",
    record,
};

/// RFC 8428
#[derive(Serialize, JsonSchema)]
pub(in crate::api) struct SenmlRecord {
    /// The network, the node and the attribute
    n: String,
    /// In seconds since 1970
    t: f64,
    v: CompactNumber,
    #[serde(skip_serializing_if = "Option::is_none")]
    u: Option<String>,
}

fn record(reading: &Reading, network: &str) -> String {
    let source = reading.node.map_or_else(|| format!("interest-{}", reading.interest), |node| node.to_string());
    let name = format!("catchment:{}:{source}:{}", plain_name(network), plain_name(&reading.attribute));
    let (value, unit) = match reading.unit.as_deref() {
        // Secondary units (RFC 8798) are not allowed in a pack of the base version, so these become plain ratios.
        Some(unit @ ("ppm" | "/100")) => {
            let ratio = format!("{}e{}", reading.value, if unit == "ppm" { -6 } else { -2 });
            (ratio.parse().unwrap_or(f64::NAN), Some("/"))
        }
        unit => (reading.value, unit),
    };
    let seconds = reading.time.as_millisecond() as f64 / 1000.0;
    json_text(&SenmlRecord { n: name, t: seconds, v: CompactNumber(value), u: unit.map(str::to_owned) })
}
