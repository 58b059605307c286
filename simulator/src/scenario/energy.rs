//! The `[energy]` table.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::Plan;
use super::field::FieldTable;
use super::read::LONGEST;
use crate::agenda::{Micros, micros};
use crate::energy::{BitCost, PowerDraw};
use crate::input::{FieldError, Object};

const KEYS: &[&str] = &["tx_mw", "rx_mw", "idle_mw", "battery_j", "await_death"];
const BIT_KEYS: &[&str] = &["tx_nj_per_bit", "rx_nj_per_bit", "amplifier_pj_per_bit", "path_loss", "frame_bits"];
pub(super) const BATTERY_J: RangeInclusive<f64> = 1e-6..=1e9;
/// The exponent of free space.
const DEFAULT_PATH_LOSS: f64 = 2.0;

pub(super) struct EnergyTable {
    pub(super) draw: PowerDraw,
    pub(super) bit_cost: Option<BitCost>,
    pub(super) battery_j: Option<f64>,
    pub(super) await_death: Micros,
}

pub(super) fn read(root: &Object, field: &FieldTable) -> Result<EnergyTable, FieldError> {
    let Some(table) = root.optional("energy", |energy| energy.object(&[KEYS, BIT_KEYS].concat()))? else {
        return Ok(EnergyTable { draw: PowerDraw::NRF52840, bit_cost: None, battery_j: None, await_death: 0 });
    };
    let bit_cost = BIT_KEYS.iter().any(|key| table.get(key).is_some()).then(|| bit_cost(&table, field)).transpose()?;
    let default = if bit_cost.is_some() { PowerDraw::NONE } else { PowerDraw::NRF52840 };
    let power =
        |key, default| table.optional(key, |field| field.number(0.0..=10_000.0)).map(|mw| mw.unwrap_or(default));
    Ok(EnergyTable {
        draw: PowerDraw {
            tx_mw: power("tx_mw", default.tx_mw)?,
            rx_mw: power("rx_mw", default.rx_mw)?,
            idle_mw: power("idle_mw", default.idle_mw)?,
        },
        bit_cost,
        battery_j: table.optional("battery_j", |field| field.number(BATTERY_J))?,
        await_death: table.optional("await_death", |field| field.duration(Duration::ZERO..=LONGEST))?.map_or(0, micros),
    })
}

fn bit_cost(table: &Object, field: &FieldTable) -> Result<BitCost, FieldError> {
    let nanojoules = |key, example| table.require(key, example)?.number(0.0..=1e6);
    let amplifier = table.optional("amplifier_pj_per_bit", |field| field.number(0.0..=1e6))?.unwrap_or(0.0);
    let needs_positions = amplifier > 0.0 && matches!(field.plan, Plan::Measured(_));
    if let Some(place) = field.places.iter().find(|place| needs_positions && place.position.is_none()) {
        let problem = format!("needs distances, and node {} has no position", place.id);
        return Err(table.error("amplifier_pj_per_bit", problem, "give its x and y in nodes.csv, or remove this key"));
    }
    Ok(BitCost {
        tx_j: nanojoules("tx_nj_per_bit", "tx_nj_per_bit = 20")? * 1e-9,
        rx_j: nanojoules("rx_nj_per_bit", "rx_nj_per_bit = 30")? * 1e-9,
        amplifier_j: amplifier * 1e-12,
        path_loss: table.optional("path_loss", |field| field.number(1.0..=6.0))?.unwrap_or(DEFAULT_PATH_LOSS),
        frame_bits: table.optional("frame_bits", |field| field.integer(1..=100_000))?.map(|bits| bits as u32),
    })
}
