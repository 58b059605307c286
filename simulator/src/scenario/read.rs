//! The keys of a scenario, with their defaults and limits.

use std::path::Path;
use std::time::Duration;

use catchment_protocol::NodeId;
use serde_json::Value as Json;

use super::field::{self, FieldTable};
use super::{Action, Event, Fault, Plan, Scenario, energy, groups, interests, power};
use crate::agenda::{MILLISECOND, Micros, SECOND, micros};
use crate::energy::PowerDraw;
use crate::field::{Place, index_of};
use crate::input::{Field, FieldError, Object, suggest};
use crate::medium::Mac;

const KEYS: &[&str] = &["seed", "warmup", "duration", "drain", "sinks", "sync_time", "routing", "mac"];
const TABLES: &[&str] = &["field", "energy", "power", "group", "interest", "event", "experiment"];
/// The actions of one event, in the order in which they happen.
const ACTIONS: [(&str, Action); 4] =
    [("kill", Action::Kill), ("revive", Action::Revive), ("reboot", Action::Reboot), ("corrupt", Action::Corrupt)];
const MACS: [(&str, Mac); 2] = [("csma", Mac::Csma), ("ideal", Mac::Ideal)];

pub(super) const LONGEST: Duration = Duration::from_secs(366 * 86_400);
const DEFAULT_DURATION: Micros = 3600 * SECOND;
const DEFAULT_DRAIN: Micros = 300 * SECOND;
/// The time of a grouped commit on a solid-state disk or a good SD card.
const DEFAULT_SYNC_TIME: Micros = 10 * MILLISECOND;
/// The most samples in the window, since the report keeps a few bytes for each.
const MAX_SAMPLES: u64 = 100_000_000;

pub(super) fn scenario(document: &Json, folder: &Path) -> Result<Scenario, Fault> {
    read(document, folder).map_err(|fault| match fault {
        // In TOML, a line added at the end of a file lands in the last table.
        Fault::Key(error) if error.is_unknown_field() && is_top_level(&error.field) => {
            FieldError::new(error.field, "belongs to no table", "move it above the first table").into()
        }
        Fault::Key(error) if error.is_unknown_field() && is_of_power(&error.field) => {
            FieldError::new(error.field, "belongs in the table [power]", "move it below a line [power]").into()
        }
        other => other,
    })
}

fn is_top_level(path: &str) -> bool {
    path.rsplit_once('.').is_some_and(|(_, key)| KEYS.contains(&key))
}

fn is_of_power(path: &str) -> bool {
    path.rsplit('.').next().is_some_and(|key| power::KEYS.contains(&key))
}

pub(super) fn root(document: &Json) -> Result<Object<'_>, FieldError> {
    Field::root(document).object(&[KEYS, TABLES].concat())
}

fn read(document: &Json, folder: &Path) -> Result<Scenario, Fault> {
    let root = root(document)?;
    let time = |key, shortest, default| {
        root.optional(key, |field| field.duration(shortest..=LONGEST)).map(|time| time.map_or(default, micros))
    };
    let warmup = time("warmup", Duration::ZERO, 0)?;
    let duration = time("duration", Duration::from_millis(1), DEFAULT_DURATION)?;
    let field = field::read(&root.require("field", "[field] with layout = \"grid\" and nodes = 49")?, folder)?;
    let power = power::read(&root)?;
    let energy = energy::read(&root, &field)?;
    let sinks = sinks(&root, &field)?;
    let (mut interests, declarations) = interests::read(&root, &field.places, &sinks)?;
    let scenario = Scenario {
        seed: root.optional("seed", |field| field.integer(0..=u64::MAX))?.unwrap_or(1),
        window: warmup..warmup + duration,
        drain: time("drain", Duration::ZERO, DEFAULT_DRAIN)?,
        sync_time: time("sync_time", Duration::ZERO, DEFAULT_SYNC_TIME)?,
        sinks,
        baseline: interests::route_all(&root, &mut interests)?,
        interests,
        declarations,
        events: events(&root, &field.places)?,
        equipment: groups::equipment(&root, &field, energy.battery_j, power.as_ref())?,
        draw: if power.is_some() { PowerDraw::BOARD } else { energy.draw },
        power,
        bit_cost: energy.bit_cost,
        await_death: energy.await_death,
        mac: root.optional("mac", mac)?.unwrap_or(Mac::Csma),
        burst: field.burst,
        source: field.source,
        plan: field.plan,
    };
    power::check(&root, &scenario)?;
    let each_node: u64 = scenario.interests.iter().map(|interest| duration / micros(interest.interval)).sum();
    if each_node.saturating_mul(scenario.node_count() as u64) > MAX_SAMPLES {
        let problem = format!("the counted window holds more than {MAX_SAMPLES} samples");
        return Err(root.error("duration", problem, "shorten it, or use longer intervals or fewer nodes").into());
    }
    Ok(scenario)
}

/// The tables written as `[[key]]`. A lone `[key]` is taken as one of them.
pub(crate) fn tables<'a>(root: &Object<'a>, key: &str) -> Result<Vec<Field<'a>>, FieldError> {
    match root.get(key) {
        Some(field) if field.json().is_object() => Ok(vec![field]),
        Some(field) => field.list(&format!("[[{key}]]")),
        None => Ok(Vec::new()),
    }
}

/// The indices of a list of nodes, of a single one, or of `"all"`.
pub(super) fn nodes(field: &Field, places: &[Place]) -> Result<Vec<usize>, FieldError> {
    if field.json().as_str().is_some_and(|text| text.trim().eq_ignore_ascii_case("all")) {
        return Ok((0..places.len()).collect());
    }
    let items = if field.json().is_number() { vec![field.clone()] } else { field.list("[3, 7]")? };
    let index = |item: &Field| {
        index_of(places, item.node_id()?).ok_or_else(|| {
            let (first, last) = (places[0].id, places[places.len() - 1].id);
            item.refuse(
                "is not a node of the field",
                format!("use one of its {} ids, from {first} to {last}", places.len()),
            )
        })
    };
    items.iter().map(index).collect()
}

fn sinks(root: &Object, field: &FieldTable) -> Result<Vec<NodeId>, FieldError> {
    if root.get("sinks").is_none() && matches!(field.plan, Plan::Generated(_)) {
        return Ok(vec![field.places[0].id]);
    }
    let listed = root.require("sinks", "sinks = [0] above the first table")?;
    let mut sinks = Vec::new();
    for id in nodes(&listed, &field.places)?.into_iter().map(|index| field.places[index].id) {
        if sinks.contains(&id) {
            return Err(listed.error(format!("{id} is listed twice"), "list each sink once"));
        }
        sinks.push(id);
    }
    if sinks.is_empty() {
        return Err(listed.error("the list is empty", "name at least one sink, like sinks = [0]"));
    }
    Ok(sinks)
}

fn events(root: &Object, places: &[Place]) -> Result<Vec<Event>, FieldError> {
    let mut events = Vec::new();
    for field in tables(root, "event")? {
        let table = field.object(&[&["at"][..], &ACTIONS.map(|(name, _)| name)].concat())?;
        let at = micros(table.require("at", "at = \"30m\"")?.duration(Duration::ZERO..=LONGEST)?);
        if ACTIONS.iter().all(|(name, _)| table.get(name).is_none()) {
            return Err(field.error("nothing happens", "add kill, revive, reboot or corrupt, like kill = [8]"));
        }
        for (name, action) in ACTIONS {
            let nodes = table.optional(name, |listed| nodes(listed, places))?;
            events.extend(nodes.into_iter().flatten().map(|node| Event { at, action, node }));
        }
    }
    events.sort_by_key(|event| event.at);
    Ok(events)
}

fn mac(field: &Field) -> Result<Mac, FieldError> {
    let name = field.text()?.trim();
    let found = MACS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, mac)| *mac).ok_or_else(|| field.refuse("is not a MAC", suggest(name, &MACS.map(|(name, _)| name))))
}
