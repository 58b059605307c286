//! An interest as an operator writes it, in a request or a scenario.

use std::time::Duration;

use catchment_protocol::{Aggregate, Attribute, Interest, InterestTag, NodeSet, Position, Region, Routing, Value};
use serde_json::{Value as Json, json};

use crate::field::{Field, FieldError, Object, quote, suggest};
use crate::format_duration;

const MAX_NAME_CHARS: usize = 200;
const MIN_INTERVAL: Duration = Duration::from_millis(Interest::MIN_INTERVAL_MS as u64);
const MAX_INTERVAL: Duration = Duration::from_millis(Interest::MAX_INTERVAL_MS as u64);
const MAX_DURATION: Duration = Duration::from_millis(Interest::MAX_DURATION_MS);
/// In metres. A position holds a little more.
const MAX_COORDINATE: f64 = 20_000_000.0;
const MAX_VALUE: f64 = 1e15;
/// Any valid tag will do to ask the protocol about an interest's size and defaults.
const TRIAL_TAG: InterestTag = InterestTag(u32::MAX);

/// A checked interest, which the mesh can carry.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InterestSpec {
    /// What to measure.
    pub attribute: Attribute,
    /// The time between samples.
    pub interval: Duration,
    /// `None`: until it is withdrawn.
    pub duration: Option<Duration>,
    /// A label for people.
    pub name: Option<String>,
    /// Only nodes in here answer.
    pub region: Option<Region>,
    /// Only these nodes answer, or all if it is empty.
    pub nodes: NodeSet,
    /// Lower values are not reported.
    pub min: Option<Value>,
    /// Higher values are not reported.
    pub max: Option<Value>,
    /// How readings travel.
    pub routing: Routing,
    /// How long the mesh may hold a reading to share frames.
    pub max_delay: Duration,
    /// What to make of the values of one time. `None`: each reading is kept.
    pub aggregate: Option<Aggregate>,
}

impl InterestSpec {
    #[doc(hidden)]
    pub const KEYS: &[&str] = &[
        "attribute",
        "interval",
        "duration",
        "name",
        "region",
        "nodes",
        "values",
        "routing",
        "max_delay",
        "aggregate",
    ];

    /// Checks every field. A null field counts as absent, and an unknown one is refused.
    pub fn from_json(value: &Json) -> Result<Self, FieldError> {
        Self::read(&Field::root(value))
    }

    #[doc(hidden)]
    pub fn read(field: &Field) -> Result<Self, FieldError> {
        Self::read_object(&field.object(Self::KEYS)?)
    }

    #[doc(hidden)]
    pub fn read_object(object: &Object) -> Result<Self, FieldError> {
        let attribute = object.require("attribute", "\"temperature\"")?.attribute()?;
        let interval = object.require("interval", "\"60s\"")?.duration(MIN_INTERVAL..=MAX_INTERVAL)?;
        let defaults = Interest::new(TRIAL_TAG, attribute.id(), millis(interval));
        let (min, max) = object.optional("values", values)?.unwrap_or_default();
        let spec = Self {
            attribute,
            interval,
            duration: object.optional("duration", |field| field.duration(Duration::from_millis(1)..=MAX_DURATION))?,
            name: object.optional("name", name)?.flatten(),
            region: object.optional("region", region)?,
            nodes: object.optional("nodes", nodes)?.unwrap_or_default(),
            min,
            max,
            routing: object.optional("routing", routing)?.unwrap_or(defaults.routing),
            max_delay: object
                .optional("max_delay", |field| field.duration(Duration::ZERO..=MAX_INTERVAL))?
                .unwrap_or(Duration::from_millis(defaults.max_delay_ms.into())),
            aggregate: object.optional("aggregate", aggregate)?,
        };
        // Each part is within its limits by now, so only their sum can be at fault, and the list is the part that varies.
        spec.to_interest(TRIAL_TAG).validate().map_err(|_| {
            let remedy = "list fewer nodes, or leave out the region or the value range";
            object.error("nodes", "the interest does not fit a radio packet", remedy)
        })?;
        Ok(spec)
    }

    /// Every field in one spelling, with null for those that are absent. [`Self::from_json`] reads it back.
    pub fn to_json(&self) -> Json {
        let region = self.region.map(|region| {
            let (min, max) = (region.min(), region.max());
            json!({"x_min": min.x_metres(), "y_min": min.y_metres(), "x_max": max.x_metres(), "y_max": max.y_metres()})
        });
        let nodes: Vec<_> = self.nodes.iter().map(|id| id.get()).collect();
        let values = json!({"min": self.min.map(Value::to_f64), "max": self.max.map(Value::to_f64)});
        json!({
            "name": self.name,
            "attribute": self.attribute.as_str(),
            "interval": format_duration(self.interval),
            "duration": self.duration.map(format_duration),
            "region": region,
            "nodes": (!nodes.is_empty()).then_some(nodes),
            "values": self.min.or(self.max).map(|_| values),
            "routing": self.routing.name(),
            "max_delay": format_duration(self.max_delay),
            "aggregate": self.aggregate.map(Aggregate::name),
        })
    }

    /// The interest as nodes know it.
    pub fn to_interest(&self, tag: InterestTag) -> Interest {
        let mut interest = Interest::new(tag, self.attribute.id(), millis(self.interval));
        interest.duration_ms = self.duration.map(|duration| duration.as_millis().try_into().unwrap_or(u64::MAX));
        interest.max_delay_ms = millis(self.max_delay);
        interest.routing = self.routing;
        interest.aggregate = self.aggregate;
        interest.region = self.region;
        interest.nodes = self.nodes.clone();
        (interest.min, interest.max) = (self.min, self.max);
        interest
    }
}

/// Reads the name of a routing scheme.
pub fn parse_routing(name: &str) -> Result<Routing, FieldError> {
    name.parse().map_err(|_| {
        let names: Vec<_> = Routing::ALL.iter().map(|routing| routing.name()).collect();
        FieldError::new("", format!("{} is not a routing scheme", quote(name)), suggest(name, &names))
    })
}

fn millis(duration: Duration) -> u32 {
    duration.as_millis().try_into().unwrap_or(u32::MAX)
}

fn routing(field: &Field) -> Result<Routing, FieldError> {
    parse_routing(field.text()?).map_err(|error| field.error(error.problem, error.remedy))
}

fn aggregate(field: &Field) -> Result<Aggregate, FieldError> {
    let name = field.text()?;
    name.parse().map_err(|_| {
        let names: Vec<_> = Aggregate::ALL.iter().map(|function| function.name()).collect();
        field.refuse("is not an aggregate", suggest(name, &names))
    })
}

fn name(field: &Field) -> Result<Option<String>, FieldError> {
    let name = field.text()?.trim();
    if name.chars().count() > MAX_NAME_CHARS {
        return Err(field.refuse("is too long", format!("use at most {MAX_NAME_CHARS} characters")));
    }
    if name.chars().any(char::is_control) {
        return Err(field.refuse("has a control character", "write the name on one line, without tabs"));
    }
    Ok((!name.is_empty()).then(|| name.to_owned()))
}

fn region(field: &Field) -> Result<Region, FieldError> {
    let object = field.object(&["x_min", "y_min", "x_max", "y_max"])?;
    let axis = |low, high| {
        let metres = |key| object.require(key, "20 (metres)")?.number(-MAX_COORDINATE..=MAX_COORDINATE);
        in_order(&object, (low, metres(low)?), (high, metres(high)?))
    };
    let (x, y) = (axis("x_min", "x_max")?, axis("y_min", "y_max")?);
    let corners = Position::from_metres(x.0, y.0).zip(Position::from_metres(x.1, y.1));
    corners.map(|(min, max)| Region::new(min, max)).ok_or_else(|| field.error("is too far out", "give metres"))
}

fn values(field: &Field) -> Result<(Option<Value>, Option<Value>), FieldError> {
    let object = field.object(&["min", "max"])?;
    let bound = |key| object.optional(key, |field| field.number(-MAX_VALUE..=MAX_VALUE));
    let (min, max) = (bound("min")?, bound("max")?);
    if let (Some(min), Some(max)) = (min, max) {
        in_order(&object, ("min", min), ("max", max))?;
    }
    Ok((min.and_then(Value::from_f64), max.and_then(Value::from_f64)))
}

fn in_order(
    object: &Object,
    (low_key, low): (&str, f64),
    (high_key, high): (&str, f64),
) -> Result<(f64, f64), FieldError> {
    if low > high {
        return Err(object.error(low_key, format!("{low} is above {high_key}, {high}"), "swap the two"));
    }
    Ok((low, high))
}

fn nodes(field: &Field) -> Result<NodeSet, FieldError> {
    let mut ids = field.list("[3, 7]")?.into_iter().map(|item| item.node_id()).collect::<Result<Vec<_>, _>>()?;
    ids.sort_unstable();
    let mut set = NodeSet::new();
    ids.into_iter().try_for_each(|id| set.insert(id)).map_err(|_| {
        let cause = format!("has more than {} runs of consecutive ids", NodeSet::MAX_RUNS);
        field.error(cause, "use a region, or several interests")
    })?;
    // A script whose filter matched nothing does not mean the whole field.
    if set.is_empty() {
        return Err(field.error("the list is empty", "list at least one node, or leave it out to ask all"));
    }
    Ok(set)
}
