//! Readings as a SenML pack (RFC 8428) of resolved records: each has its whole name and its own time.

use serde_json::json;

use super::export::Format;
use crate::model::{Reading, plain_name};

pub(super) const FORMAT: Format = Format {
    content_type: "application/senml+json",
    disposition: "attachment; filename=\"readings.senml\"",
    start: "[",
    between: ",\n",
    end: "]\n",
    record,
};

fn record(reading: &Reading, network: &str) -> String {
    let source = reading.node.map_or_else(|| format!("interest-{}", reading.interest), |node| node.to_string());
    let name = format!("catchment:{}:{source}:{}", plain_name(network), plain_name(&reading.attribute));
    let mut record = json!({"n": name, "t": reading.time.as_millisecond() as f64 / 1000.0, "v": reading.value_json()});
    match reading.unit.as_deref() {
        // Secondary units (RFC 8798) are not allowed in a pack of the base version, so these become plain ratios.
        Some(unit @ ("ppm" | "/100")) => {
            let ratio = format!("{}e{}", reading.value, if unit == "ppm" { -6 } else { -2 });
            (record["u"], record["v"]) = ("/".into(), ratio.parse::<f64>().ok().into());
        }
        Some(unit) => record["u"] = unit.into(),
        None => {}
    }
    record.to_string()
}
