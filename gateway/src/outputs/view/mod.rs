//! Values as programs get them. Each type gives both its JSON and the schema of that JSON.
//! On a type that derives `JsonSchema`, here or in the API, doc comments are published as descriptions.

mod reading;

use std::borrow::Cow;

use catchment_protocol::{Aggregate, NodeId, Position, Routing};
use jiff::Timestamp;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Serialize, Serializer};

pub(crate) use self::reading::{BucketView, ReadingView};

/// Below this, every whole number is exact in a JSON reader's floating point.
const EXACT_WHOLE: f64 = 9e15;

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[schemars(inline, extend("format" = "date-time"))]
pub(crate) struct Time(#[schemars(with = "String")] pub Timestamp);

// The id of a node or a sink.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[schemars(inline, extend("maximum" = NodeId::MAX.get()))]
pub(crate) struct Id(pub u16);

impl From<NodeId> for Id {
    fn from(id: NodeId) -> Self {
        Self(id.get())
    }
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[schemars(inline, extend("minimum" = 0, "maximum" = 1))]
pub(crate) struct Ratio(pub f64);

impl Ratio {
    pub(crate) fn of_percent(percent: u8) -> Self {
        Self(f64::from(percent) / 100.0)
    }
}

/// In metres
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Position")]
pub(crate) struct PositionView {
    x: f64,
    y: f64,
}

impl From<Position> for PositionView {
    fn from(at: Position) -> Self {
        Self { x: at.x_metres(), y: at.y_metres() }
    }
}

// A number that is written without a fraction when it is whole: 400, as the sensor gave it, and not 400.0.
#[derive(Clone, Copy, JsonSchema)]
#[schemars(inline)]
pub(crate) struct CompactNumber(pub f64);

impl Serialize for CompactNumber {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_whole = self.0.fract() == 0.0 && self.0.abs() < EXACT_WHOLE;
        if is_whole { serializer.serialize_i64(self.0 as i64) } else { serializer.serialize_f64(self.0) }
    }
}

/// A choice that is written as one of a few words.
pub(crate) trait Named: Copy + 'static {
    const CHOICES: &[Self];

    fn word(self) -> &'static str;

    fn by_word() -> Vec<(&'static str, Self)> {
        Self::CHOICES.iter().map(|&choice| (choice.word(), choice)).collect()
    }
}

impl Named for Routing {
    const CHOICES: &[Self] = Self::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}

impl Named for Aggregate {
    const CHOICES: &[Self] = Self::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ByName<T>(pub T);

impl<T: Named> Serialize for ByName<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.0.word())
    }
}

impl<T: Named> JsonSchema for ByName<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        std::any::type_name::<T>().into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let words: Vec<_> = T::CHOICES.iter().map(|choice| choice.word()).collect();
        json_schema!({"type": "string", "enum": words})
    }
}

/// Rounds to one decimal place.
pub(crate) fn tenths(number: f64) -> f64 {
    (number * 10.0).round() / 10.0
}

/// A view as JSON on one line. Views have only text as keys, so writing them cannot fail.
pub(crate) fn json_text(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
