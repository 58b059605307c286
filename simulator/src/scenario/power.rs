//! The `[power]` table, and the keys of a `[[group]]` that belong with it.

use std::ops::RangeInclusive;
use std::time::Duration;

use catchment_protocol::ListenPeriod;

use super::Scenario;
use super::read::LONGEST;
use crate::input::{Field, FieldError, Object, format_duration};
use crate::medium::Mac;

pub(super) const KEYS: &[&str] = &["sleep", "battery_mah", "temperature", "listen_every"];
pub(super) const GROUP_KEYS: &[&str] = &["sleep", "battery_mah"];
/// Two AA cells.
const DEFAULT_BATTERY_MAH: u16 = 2200;
const DEFAULT_TEMPERATURE: RangeInclusive<f64> = 5.0..=35.0;
/// The range in which an nRF52840 works.
const CELSIUS: RangeInclusive<f64> = -40.0..=85.0;

/// What all nodes share when each is an nRF52840 with the firmware.
#[derive(Clone, Debug)]
pub(crate) struct Power {
    /// The day's lowest and highest, in °C.
    pub(crate) temperature: RangeInclusive<f64>,
    pub(crate) listen_period: ListenPeriod,
    /// That of a node in no group.
    pub(super) supply: Supply,
}

/// How a node is powered. The default is a node on mains.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Supply {
    pub(crate) sleeps: bool,
    pub(crate) battery_mah: Option<u16>,
}

pub(super) fn read(root: &Object) -> Result<Option<Power>, FieldError> {
    let Some(table) = root.optional("power", |power| power.object(KEYS))? else { return Ok(None) };
    if root.get("energy").is_some() {
        let remedy = "remove [energy]; the size of a battery is battery_mah in [power]";
        return Err(root.error("energy", "cannot be combined with [power], which has its own currents", remedy));
    }
    Ok(Some(Power {
        temperature: table.optional("temperature", temperature)?.unwrap_or(DEFAULT_TEMPERATURE),
        listen_period: table.optional("listen_every", listen_period)?.unwrap_or(ListenPeriod::DEFAULT),
        supply: Supply {
            sleeps: table.optional("sleep", Field::flag)?.unwrap_or(true),
            battery_mah: table.optional("battery_mah", battery_mah)?.or(Some(DEFAULT_BATTERY_MAH)),
        },
    }))
}

/// What a `[[group]]` changes in its nodes' supply.
pub(super) struct GroupSupply {
    sleeps: Option<bool>,
    battery_mah: Option<u16>,
}

impl GroupSupply {
    pub(super) fn read(group: &Object, power: Option<&Power>) -> Result<Self, FieldError> {
        if power.is_some() && group.get("battery_j").is_some() {
            return Err(group.error("battery_j", "does not apply with [power]", "give battery_mah instead"));
        }
        if let Some(key) = GROUP_KEYS.iter().find(|key| power.is_none() && group.get(key).is_some()) {
            return Err(group.error(
                key,
                "applies only with a [power] table",
                "add a line [power], or remove this key",
            ));
        }
        let sleeps = group.optional("sleep", Field::flag)?;
        Ok(Self { sleeps, battery_mah: group.optional("battery_mah", battery_mah)? })
    }

    /// A group that does not sleep is on mains, unless it names a battery.
    pub(super) fn apply(&self, old: Supply, power: &Power) -> Supply {
        let battery_mah = match self.sleeps {
            Some(false) => None,
            Some(true) => old.battery_mah.or(power.supply.battery_mah),
            None => old.battery_mah,
        };
        Supply { sleeps: self.sleeps.unwrap_or(old.sleeps), battery_mah: self.battery_mah.or(battery_mah) }
    }
}

/// Refuses what the firmware cannot do.
pub(super) fn check(root: &Object, scenario: &Scenario) -> Result<(), FieldError> {
    if scenario.power.is_none() {
        return Ok(());
    }
    if scenario.mac == Mac::Ideal {
        let problem = "cannot be ideal with [power], where nodes run the firmware's own MAC";
        return Err(root.error("mac", problem, "remove this key, or [power]"));
    }
    if let Some(baseline) = scenario.baseline {
        let problem = format!("{} is a baseline, and with [power] every node runs the firmware", baseline.name);
        return Err(root.error("routing", problem, "name a routing scheme, like \"auto\", or remove [power]"));
    }
    Ok(())
}

fn battery_mah(field: &Field) -> Result<u16, FieldError> {
    Ok(field.integer(1..=u16::MAX.into())? as u16)
}

fn temperature(field: &Field) -> Result<RangeInclusive<f64>, FieldError> {
    let ends = if field.json().is_array() { field.list("[5, 35]")? } else { vec![field.clone()] };
    match ends.iter().map(|end| end.number(CELSIUS)).collect::<Result<Vec<_>, _>>()?[..] {
        [steady] => Ok(steady..=steady),
        [one, other] => Ok(one.min(other)..=one.max(other)),
        _ => Err(field.error("is not a day's swing", "give the lowest and the highest in °C, like [5, 35]")),
    }
}

fn listen_period(field: &Field) -> Result<ListenPeriod, FieldError> {
    let length = |period: &ListenPeriod| Duration::from_millis(period.as_millis().into());
    let wanted = field.duration(Duration::ZERO..=LONGEST)?;
    ListenPeriod::all().find(|period| length(period) == wanted).ok_or_else(|| {
        let periods: Vec<_> = ListenPeriod::all().map(|period| format_duration(length(&period))).collect();
        field.refuse("is not a period that the firmware has", format!("use one of {}", periods.join(", ")))
    })
}
