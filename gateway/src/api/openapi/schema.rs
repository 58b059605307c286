//! Shorthands for JSON Schema.

use catchment_protocol::NodeId;
use serde_json::{Map, Value as Json, json};

pub(super) const NAMED: &str = "#/components/schemas/";

pub(in crate::api) trait Described {
    fn about(self, description: &str) -> Self;
    fn like(self, example: impl Into<Json>) -> Self;
    fn or_null(self) -> Self;
}

impl Described for Json {
    fn about(mut self, description: &str) -> Self {
        self["description"] = description.into();
        self
    }

    fn like(mut self, example: impl Into<Json>) -> Self {
        self["examples"] = Self::Array(vec![example.into()]);
        self
    }

    fn or_null(self) -> Self {
        json!({"anyOf": [self, {"type": "null"}]})
    }
}

pub(in crate::api) fn text() -> Json {
    json!({"type": "string"})
}

pub(in crate::api) fn boolean() -> Json {
    json!({"type": "boolean"})
}

pub(in crate::api) fn integer() -> Json {
    json!({"type": "integer", "minimum": 0})
}

pub(in crate::api) fn node_id() -> Json {
    json!({"type": "integer", "minimum": 0, "maximum": NodeId::MAX.get()})
}

pub(super) fn number() -> Json {
    json!({"type": "number"})
}

pub(super) fn ratio() -> Json {
    json!({"type": "number", "minimum": 0, "maximum": 1})
}

pub(super) fn time() -> Json {
    json!({"type": "string", "format": "date-time"})
}

pub(in crate::api) fn duration() -> Json {
    json!({"anyOf": [text(), {"type": "number", "minimum": 0}]})
}

pub(in crate::api) fn choice(words: impl IntoIterator<Item = &'static str>) -> Json {
    json!({"type": "string", "enum": words.into_iter().collect::<Json>()})
}

pub(super) fn array(items: Json) -> Json {
    json!({"type": "array", "items": items})
}

/// One of those in `bodies`.
pub(in crate::api) fn named(name: &str) -> Json {
    json!({"$ref": format!("{NAMED}{name}")})
}

pub(in crate::api) fn list(name: &str) -> Json {
    object([("items", array(named(name))), ("next", text().or_null().about("The `cursor` for the next page"))])
}

/// A member whose name ends in `?` may be left out.
pub(in crate::api) fn object(members: impl IntoIterator<Item = (&'static str, Json)>) -> Json {
    let (mut properties, mut required) = (Map::new(), Vec::new());
    for (name, schema) in members {
        required.extend((!name.ends_with('?')).then_some(name));
        properties.insert(name.trim_end_matches('?').to_owned(), schema);
    }
    json!({"type": "object", "properties": properties, "required": required})
}

/// An object in a request, where an unknown member is refused. Answers may gain members.
pub(super) fn closed(members: impl IntoIterator<Item = (&'static str, Json)>) -> Json {
    let mut schema = object(members);
    schema["additionalProperties"] = false.into();
    schema
}
