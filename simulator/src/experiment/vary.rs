//! A `[[experiment.vary]]` table: changes to the scenario, of which each case takes one.

use serde_json::{Map, Value as Json, json};

use crate::input::{Field, FieldError};

/// Keys that are the same in every case of an experiment.
const FIXED: [&str; 2] = ["seed", "experiment"];
/// A scenario's keys lie no deeper, as `interest.region.x_min` does.
const MAX_KEY_PARTS: usize = 3;
const MAX_LABEL_CHARS: usize = 200;

pub(super) struct Axis<'a> {
    pub(super) name: String,
    pub(super) variants: Vec<Variant<'a>>,
}

pub(super) struct Variant<'a> {
    pub(super) label: String,
    /// The place in the file that defines the variant, for errors.
    pub(super) origin: Field<'a>,
    /// The keys that the variant sets, as a part of a scenario.
    changes: Json,
}

pub(super) fn axis<'a>(field: &Field<'a>) -> Result<Axis<'a>, FieldError> {
    let table = field.object(&["name", "key", "values", "cases"])?;
    let (name, listed, variants) = if let Some(cases) = table.get("cases") {
        if let Some(other) = table.get("key").or(table.get("values")) {
            return Err(other.error("does not go with `cases`", "give `key` and `values`, or `name` and `cases`"));
        }
        let variants = cases.list("[{ label = 9, field.nodes = 9 }]")?.into_iter().map(of_case);
        (table.require("name", "name = \"size\"")?, cases, variants.collect::<Result<Vec<_>, _>>()?)
    } else {
        let key = table.require("key", "key = \"field.nodes\"")?;
        let parts: Vec<_> = key.text()?.split('.').map(str::trim).collect();
        if parts.len() > MAX_KEY_PARTS {
            return Err(key.refuse("is not a key of a scenario", "write it like \"field.nodes\""));
        }
        let values = table.require("values", "values = [25, 49]")?;
        let variants = values.list("[25, 49]")?.into_iter().map(|value| of_value(&parts, value));
        (table.get("name").unwrap_or(key), values, variants.collect::<Result<Vec<_>, _>>()?)
    };
    if variants.is_empty() {
        return Err(listed.error("the list is empty", "list at least one"));
    }
    let mut labels = std::collections::HashSet::new();
    for variant in &variants {
        if let Some(key) = FIXED.iter().find(|key| variant.sets(key)) {
            return Err(variant.origin.error(format!("`{key}` cannot be varied"), "for more seeds, set `seeds`"));
        }
        if !labels.insert(&variant.label) {
            return Err(variant.origin.error("is listed twice", "list each value or label once"));
        }
    }
    Ok(Axis { name: label(&name)?, variants })
}

fn of_value<'a>(key: &[&str], value: Field<'a>) -> Result<Variant<'a>, FieldError> {
    let changes = key.iter().rfold(value.json().clone(), |inner, part| json!({ *part: inner }));
    Ok(Variant { label: label(&value)?, changes, origin: value })
}

fn of_case(case: Field<'_>) -> Result<Variant<'_>, FieldError> {
    let mut changes: Map<_, _> = case.json().as_object().cloned().unwrap_or_default();
    let keys: Vec<_> = changes.keys().map(String::as_str).chain(["label"]).collect();
    let label = label(&case.object(&keys)?.require("label", "label = \"small\"")?)?;
    changes.remove("label");
    Ok(Variant { label, changes: changes.into(), origin: case })
}

/// Any value as one line of text.
pub(super) fn label(field: &Field) -> Result<String, FieldError> {
    let text = field.json().as_str().map_or_else(|| field.json().to_string(), |text| text.trim().to_owned());
    if text.chars().count() > MAX_LABEL_CHARS || text.chars().any(char::is_control) {
        let remedy = format!("use one line of at most {MAX_LABEL_CHARS} characters; `cases` can label a long value");
        return Err(field.refuse("will not do as a label", remedy));
    }
    Ok(text)
}

impl Variant<'_> {
    pub(super) fn apply(&self, scenario: &mut Json) {
        merge(scenario, &self.changes);
    }

    /// Whether it changes the field with this path, such as `interest[0].nodes[2]`.
    pub(super) fn sets(&self, path: &str) -> bool {
        let mut keys = path.split('.').filter_map(|step| step.split('[').next());
        keys.try_fold(&self.changes, |part, key| if part.is_object() { part.get(key) } else { Some(part) }).is_some()
    }
}

/// Tables merge key by key. A table laid over a list of tables changes each of them. Anything else is replaced.
fn merge(target: &mut Json, changes: &Json) {
    match (target, changes) {
        (Json::Object(table), Json::Object(changes)) => {
            changes.iter().for_each(|(key, change)| merge(table.entry(key).or_insert(Json::Null), change));
        }
        (Json::Array(tables), Json::Object(_)) if tables.first().is_some_and(Json::is_object) => {
            tables.iter_mut().for_each(|table| merge(table, changes));
        }
        (target, _) => *target = changes.clone(),
    }
}
