//! What each node is like: the field's defaults, and the `[[group]]` tables.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use catchment_protocol::{Attribute, MAX_SENSORS};

use super::energy::BATTERY_J;
use super::field::{FieldTable, points};
use super::power::{self, GroupSupply, Power};
use super::read::{LONGEST, nodes, tables};
use super::{Equipment, Plan};
use crate::field::Motion;
use crate::input::{Field, FieldError, Object};

const KEYS: &[&str] = &["nodes", "sensors", "battery_j", "speed", "pause", "waypoints"];
/// In metres a second.
const SPEED: RangeInclusive<f64> = 0.001..=100.0;

/// What the field gives every node, then what each `[[group]]` changes.
pub(super) fn equipment(
    root: &Object,
    field: &FieldTable,
    battery_j: Option<f64>,
    power: Option<&Power>,
) -> Result<Vec<Equipment>, FieldError> {
    let common = field.sensors.as_ref().map(sensors).transpose()?;
    let own = |node| field.source.sensors(node).into_iter().take(MAX_SENSORS).collect();
    let supply = power.map(|power| power.supply).unwrap_or_default();
    let equip =
        |node| Equipment { sensors: common.clone().unwrap_or_else(|| own(node)), battery_j, supply, motion: None };
    let mut equipment: Vec<_> = (0..field.places.len()).map(equip).collect();
    for group in tables(root, "group")? {
        let table = group.object(&[KEYS, power::GROUP_KEYS].concat())?;
        let supply = GroupSupply::read(&table, power)?;
        let motion = motion(&table, &field.plan)?;
        let sensors = table.optional("sensors", sensors)?;
        let battery_j = table.optional("battery_j", |field| field.number(BATTERY_J))?;
        for node in nodes(&table.require("nodes", "nodes = [3, 7]")?, &field.places)? {
            let node = &mut equipment[node];
            node.sensors = Arc::clone(sensors.as_ref().unwrap_or(&node.sensors));
            node.battery_j = battery_j.or(node.battery_j);
            node.supply = power.map_or(node.supply, |power| supply.apply(node.supply, power));
            node.motion = motion.clone().or(node.motion.take());
        }
    }
    Ok(equipment)
}

fn sensors(field: &Field) -> Result<Arc<[Attribute]>, FieldError> {
    let mut sensors: Vec<Attribute> = Vec::new();
    for item in field.list("[\"temperature\", \"light\"]")? {
        let attribute = item.attribute()?;
        if sensors.iter().any(|sensor| sensor.id() == attribute.id()) {
            return Err(item.refuse("is listed twice", "list each sensor once"));
        }
        if sensors.len() == MAX_SENSORS {
            return Err(item.error(format!("a node has at most {MAX_SENSORS} sensors"), "remove some"));
        }
        sensors.push(attribute);
    }
    Ok(sensors.into())
}

fn motion(group: &Object, plan: &Plan) -> Result<Option<Motion>, FieldError> {
    if ["speed", "pause", "waypoints"].iter().all(|key| group.get(key).is_none()) {
        return Ok(None);
    }
    let speed = group.require("speed", "speed = 1.5 (metres a second)")?;
    if matches!(plan, Plan::Measured(_)) {
        let remedy = "use timed links, or give the positions with layout = \"listed\"";
        return Err(speed.error("the links of a measured field cannot follow a node that moves", remedy));
    }
    let pause = group.optional("pause", |field| field.duration(Duration::ZERO..=LONGEST))?.unwrap_or_default();
    let waypoints = group.optional("waypoints", |field| points(field, 1))?.unwrap_or_default();
    Ok(Some(Motion { speed: speeds(&speed)?, pause_s: pause.as_secs_f64(), waypoints }))
}

fn speeds(field: &Field) -> Result<RangeInclusive<f64>, FieldError> {
    let ends = if field.json().is_array() { field.list("[1, 5]")? } else { vec![field.clone()] };
    match ends.iter().map(|end| end.number(SPEED)).collect::<Result<Vec<_>, _>>()?[..] {
        [only] => Ok(only..=only),
        [one, other] => Ok(one.min(other)..=one.max(other)),
        _ => Err(field.error("is neither a speed nor a range", "give one number, or the least and the most: [1, 5]")),
    }
}
