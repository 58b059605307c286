//! Readings as CSV (RFC 4180) in which no spreadsheet finds a formula.

use super::export::Format;
use crate::domain::Reading;
use crate::outputs::view::{CompactNumber, json_text};

pub(super) const FORMAT: Format = Format {
    content_type: "text/csv; charset=utf-8",
    disposition: "attachment; filename=\"readings.csv\"",
    start: "time,network,interest,node,attribute,value,unit,hops,count\r\n",
    between: "",
    end: "",
    record,
};
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

fn record(reading: &Reading, network: &str) -> String {
    let Reading { time, interest, node, attribute, unit, hops, count, .. } = reading;
    let [network, attribute, unit] = [network, attribute, unit.as_deref().unwrap_or_default()].map(cell);
    let numbers = [node.map(|node| node.get().into()), hops.map(u32::from), *count];
    let [node, hops, count] = numbers.map(|number| number.map(|number| number.to_string()).unwrap_or_default());
    let value = json_text(&CompactNumber(reading.value));
    format!("{time},{network},{interest},{node},{attribute},{value},{unit},{hops},{count}\r\n")
}

/// Text as a cell that no spreadsheet runs as a formula. Where the comma is the decimal mark, spreadsheets start a cell
/// at each `;`, so those places are guarded too.
fn cell(text: &str) -> String {
    let guard = |part: &str| {
        let is_formula = part.trim_start_matches(|c: char| c == '"' || c.is_whitespace()).starts_with(FORMULA_STARTS);
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    let text: String = text.split_inclusive([';', '\t']).map(guard).collect();
    if text.contains([',', ';', '"', '\r', '\n']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_stays_text() {
        for (text, cell) in [
            ("%RH", "%RH"),
            ("pm2-5", "pm2-5"),
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("a;-2", "\"a;'-2\""),
            ("a,\"b\"", "\"a,\"\"b\"\"\""),
        ] {
            assert_eq!(super::cell(text), cell);
        }
    }
}
