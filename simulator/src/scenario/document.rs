//! A TOML document as a JSON tree, which lets a scenario share the HTTP interest's reader.

use std::path::Path;

use serde_json::Value as Json;
use toml::de::DeValue;

use super::ScenarioError;
use crate::input::{FieldError, quote};

pub(crate) fn parse(text: &str, file: &Path) -> Result<Json, ScenarioError> {
    text.parse().map(|table| to_json(toml::Value::Table(table))).map_err(|error: toml::de::Error| {
        let line = error.span().map(|span| line_at(text, span.start));
        let source = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default().trim();
        let remedy = if source.contains(['\u{201c}', '\u{201d}', '\u{201e}', '\u{2018}', '\u{2019}']) {
            "replace the curly quotes with straight ones"
        } else if source.contains(['\u{a0}', '\u{202f}', '\u{200b}']) {
            "replace the no-break or invisible space with a plain one"
        } else if source.contains('\\') {
            "write paths with `/`, or in single quotes"
        } else if error.message().contains("duplicate") {
            "give each key once, and start each interest or event with double brackets, like [[interest]]"
        } else {
            "write TOML: one `key = value` a line, with text and durations in quotes, like interval = \"60s\""
        };
        ScenarioError::new(file, line, format!("{} in {}", error.message().trim(), quote(source)), remedy)
    })
}

fn to_json(value: toml::Value) -> Json {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) if number.is_finite() => number.into(),
        // JSON would make these null, which reads as absent.
        toml::Value::Float(number) => number.to_string().into(),
        toml::Value::Boolean(flag) => flag.into(),
        toml::Value::Datetime(time) => time.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(to_json).collect(),
        toml::Value::Table(table) => table.into_iter().map(|(key, value)| (key, to_json(value))).collect(),
    }
}

/// Adds the file, and the line of the field or else of the table that lacks it.
pub(super) fn locate(error: FieldError, text: &str, file: &Path) -> ScenarioError {
    let mut line = None;
    if let Ok(root) = toml::de::DeTable::parse(text) {
        let mut value = &DeValue::Table(root.into_inner());
        for step in error.field.split(['.', '[', ']']).filter(|step| !step.is_empty()) {
            let Some(found) = step.parse::<usize>().map_or_else(|_| value.get(step), |index| value.get(index)) else {
                break;
            };
            line = Some(line_at(text, found.span().start));
            value = found.get_ref();
        }
    }
    ScenarioError::new(file, line, format!("{}: {}", error.field, error.problem), error.remedy)
}

fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}
