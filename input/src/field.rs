//! Reads typed values out of a JSON tree, so that every error knows the path of its field.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use catchment_protocol::{Attribute, NodeId};
use serde_json::{Map, Value as Json};

use super::{duration_from_json, format_duration};

/// How much of a wrong value an error repeats.
const SHOWN_CHARS: usize = 40;
const UNKNOWN_FIELD: &str = "unknown field";

/// A field with a wrong value or an unknown name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}{}{problem}; {remedy}", if field.is_empty() { "" } else { ": " })]
pub struct FieldError {
    /// The path of the field, such as `region.x_min` or `nodes[2]`. Empty for the document as a whole.
    pub field: String,
    /// What is wrong.
    pub problem: String,
    /// What to do about it.
    pub remedy: String,
}

impl FieldError {
    /// An error about `field`.
    pub fn new(field: impl Into<String>, problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { field: field.into(), problem: problem.into(), remedy: remedy.into() }
    }

    #[doc(hidden)]
    pub fn is_unknown_field(&self) -> bool {
        self.problem == UNKNOWN_FIELD
    }
}

/// The known name that `word` most likely misspells, if any is close.
pub fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word: String = word.trim().chars().take(SHOWN_CHARS).flat_map(char::to_lowercase).collect();
    let scored = known.iter().map(|name| (strsim::jaro_winkler(&word, name), *name));
    scored.filter(|(score, _)| *score >= 0.8).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

/// The remedy for a name that is not among `known`.
pub fn suggest(word: &str, known: &[&str]) -> String {
    match nearest(word, known) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("use one of: {}", known.join(", ")),
    }
}

/// Users' text inside a message: quoted, escaped and cut short.
pub fn quote(text: &str) -> String {
    let shown: String = text.chars().take(SHOWN_CHARS).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
}

pub(crate) fn describe(value: &Json) -> String {
    match value {
        Json::String(text) => quote(text),
        Json::Array(_) => "a list".to_owned(),
        Json::Object(_) => "a group of fields".to_owned(),
        other => other.to_string(),
    }
}

/// One value and where it was found.
#[derive(Clone)]
pub struct Field<'a> {
    path: String,
    value: &'a Json,
}

impl<'a> Field<'a> {
    /// The whole document.
    pub fn root(value: &'a Json) -> Self {
        Self { path: String::new(), value }
    }

    /// The value as it was written.
    pub fn json(&self) -> &'a Json {
        self.value
    }

    /// An error about this field.
    pub fn error(&self, problem: impl Into<String>, remedy: impl Into<String>) -> FieldError {
        FieldError::new(&self.path, problem, remedy)
    }

    /// An error whose problem starts with the value itself.
    pub fn refuse(&self, problem: &str, remedy: impl Into<String>) -> FieldError {
        self.error(format!("{} {problem}", describe(self.value)), remedy)
    }

    /// The value as an object with no keys but `known`.
    pub fn object(&self, known: &[&str]) -> Result<Object<'a>, FieldError> {
        let Json::Object(map) = self.value else {
            return Err(
                self.refuse("is not a group of named fields", format!("give fields among: {}", known.join(", ")))
            );
        };
        let object = Object { path: self.path.clone(), map };
        match map.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => {
                let shown: String = key.chars().take(SHOWN_CHARS).flat_map(char::escape_debug).collect();
                Err(object.error(&shown, UNKNOWN_FIELD, suggest(key, known)))
            }
            None => Ok(object),
        }
    }

    /// One field of an object whose keys have been checked already, unless it is absent or null.
    pub fn member(&self, key: &str) -> Option<Field<'a>> {
        Object { path: self.path.clone(), map: self.value.as_object()? }.get(key)
    }

    /// The items of a list. An error shows `example` as the way to write one.
    pub fn list(&self, example: &str) -> Result<Vec<Field<'a>>, FieldError> {
        let items =
            self.value.as_array().ok_or_else(|| self.refuse("is not a list", format!("write it like {example}")))?;
        Ok(items.iter().enumerate().map(|(i, value)| Field { path: format!("{}[{i}]", self.path), value }).collect())
    }

    /// A string.
    pub fn text(&self) -> Result<&'a str, FieldError> {
        self.value.as_str().ok_or_else(|| self.refuse("is not text", "put text in double quotes"))
    }

    /// A path, which may have been typed on Windows.
    pub fn path(&self) -> Result<PathBuf, FieldError> {
        Ok(self.text()?.trim().replace('\\', "/").into())
    }

    /// A number, also when a form or a template has put it in quotes.
    fn as_number(&self) -> Option<f64> {
        self.value.as_f64().or_else(|| self.value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
    }

    /// A number within `range`.
    pub fn number(&self, range: RangeInclusive<f64>) -> Result<f64, FieldError> {
        let remedy = || format!("give a number from {} to {}", range.start(), range.end());
        match self.as_number() {
            Some(number) if range.contains(&number) => Ok(number),
            Some(_) => Err(self.refuse("is out of range", remedy())),
            None => Err(self.refuse("is not a number", remedy())),
        }
    }

    /// A whole number within `range`.
    pub fn integer(&self, range: RangeInclusive<u64>) -> Result<u64, FieldError> {
        let remedy = || format!("give a whole number from {} to {}", range.start(), range.end());
        let Some(number) = self.as_number().filter(|number| number.fract() == 0.0) else {
            return Err(self.refuse("is not a whole number", remedy()));
        };
        let exact = self.value.as_u64().or_else(|| (0.0..1e15).contains(&number).then_some(number as u64));
        exact.filter(|whole| range.contains(whole)).ok_or_else(|| self.refuse("is out of range", remedy()))
    }

    /// A node's id.
    pub fn node_id(&self) -> Result<NodeId, FieldError> {
        let id = self.integer(0..=u64::MAX).ok().and_then(|id| NodeId::new(id.try_into().ok()?));
        id.ok_or_else(|| self.refuse("is not a node id", "give a whole number from 0 to 65533"))
    }

    /// The name of something that nodes measure.
    pub fn attribute(&self) -> Result<Attribute, FieldError> {
        let remedy = "give a name of 1 to 32 bytes without control characters, like \"temperature\"";
        self.text()?.parse().map_err(|_| self.refuse("is not an attribute", remedy))
    }

    /// True or false.
    pub fn flag(&self) -> Result<bool, FieldError> {
        self.value.as_bool().ok_or_else(|| self.refuse("is not true or false", "write true or false, without quotes"))
    }

    /// A duration in whole milliseconds, which is what the mesh can keep to.
    pub fn duration(&self, range: RangeInclusive<Duration>) -> Result<Duration, FieldError> {
        let duration = duration_from_json(self.value).map_err(|error| self.error(error.problem, error.remedy))?;
        if !range.contains(&duration) {
            let problem = if duration < *range.start() { "is too short" } else { "is too long" };
            let (shortest, longest) = (format_duration(*range.start()), format_duration(*range.end()));
            return Err(self.refuse(problem, format!("give a duration from {shortest} to {longest}")));
        }
        if duration.subsec_nanos() % 1_000_000 != 0 {
            return Err(self.refuse("is finer than a millisecond", "round it to whole milliseconds"));
        }
        Ok(duration)
    }
}

/// An object whose keys are all known.
pub struct Object<'a> {
    path: String,
    map: &'a Map<String, Json>,
}

impl<'a> Object<'a> {
    /// The field `key`, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        self.map.get(key).filter(|value| !value.is_null()).map(|value| Field { path: self.path_of(key), value })
    }

    /// The field `key`. If it is absent, the error shows `example` as a value for it.
    pub fn require(&self, key: &str, example: &str) -> Result<Field<'a>, FieldError> {
        self.get(key).ok_or_else(|| self.error(key, "missing", format!("add it, for example {example}")))
    }

    /// What `read` makes of the field `key`, unless it is absent or null.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Field<'a>) -> Result<T, FieldError>,
    ) -> Result<Option<T>, FieldError> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// An error about the field `key`.
    pub fn error(&self, key: &str, problem: impl Into<String>, remedy: impl Into<String>) -> FieldError {
        FieldError::new(self.path_of(key), problem, remedy)
    }

    fn path_of(&self, key: &str) -> String {
        if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) }
    }
}
