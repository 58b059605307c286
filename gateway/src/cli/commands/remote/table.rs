//! Lists, as a table for people or as JSON for scripts.

use serde_json::{Value as Json, json};

use crate::cli::output;
use crate::sys::failure::Failure;

/// A heading, and what an item shows under it.
pub(super) type Column = (&'static str, fn(&Json) -> String);

pub(super) fn print(items: &[Json], columns: &[Column], as_json: bool, if_empty: &str) -> Result<(), Failure> {
    if as_json {
        return output::print(json!({"items": items, "next": null}));
    }
    if items.is_empty() {
        return output::print(if_empty);
    }
    let rows: Vec<_> = [headings(columns)].into_iter().chain(items.iter().map(|item| cells(item, columns))).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..columns.len()).map(width).collect();
    output::print(rows.iter().map(|row| line(row, &widths)).collect::<Vec<_>>().join("\n"))
}

pub(super) fn headings(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|(heading, _)| (*heading).to_owned()).collect()
}

pub(super) fn cells(item: &Json, columns: &[Column]) -> Vec<String> {
    columns.iter().map(|(_, cell)| cell(item)).collect()
}

pub(super) fn line(cells: &[String], widths: &[usize]) -> String {
    let padded: Vec<_> = cells.iter().zip(widths).map(|(cell, width)| format!("{cell:<width$}")).collect();
    padded.join("  ").trim_end().to_owned()
}

/// A value as text that cannot steer a terminal.
pub(super) fn text(value: &Json) -> String {
    match value {
        Json::Null => "-".to_owned(),
        Json::String(text) => text.replace(char::is_control, "\u{fffd}"),
        Json::Array(items) if items.is_empty() => "-".to_owned(),
        Json::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

pub(super) fn percent(ratio: &Json) -> String {
    ratio.as_f64().map_or_else(|| text(ratio), |ratio| format!("{}%", (ratio * 1000.0).round() / 10.0))
}
