//! Shorthands for the schemas of parameters and of requests' bodies.

use catchment_protocol::NodeId;
use serde_json::{Map, Value as Json, json};

use crate::outputs::view::Named;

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

pub(in crate::api) fn duration() -> Json {
    json!({"anyOf": [text(), {"type": "number", "minimum": 0}]})
}

pub(in crate::api) fn choice(words: impl IntoIterator<Item = &'static str>) -> Json {
    json!({"type": "string", "enum": words.into_iter().collect::<Json>()})
}

pub(in crate::api) fn word<T: Named>() -> Json {
    choice(T::CHOICES.iter().map(|it| it.word()))
}

pub(super) fn array(items: Json) -> Json {
    json!({"type": "array", "items": items})
}

/// An object in which an unknown member is refused. One whose name ends in `?` may be left out.
pub(super) fn closed(members: impl IntoIterator<Item = (&'static str, Json)>) -> Json {
    let (mut properties, mut required) = (Map::new(), Vec::new());
    for (name, schema) in members {
        required.extend((!name.ends_with('?')).then_some(name));
        properties.insert(name.trim_end_matches('?').to_owned(), schema);
    }
    json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false})
}
