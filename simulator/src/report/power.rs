//! The parts of a report that a scenario with `[power]` adds.

use serde::Serialize;

use super::NodeReport;

/// The field's currents. They are those of the nodes on batteries, or of all nodes if none is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PowerReport {
    /// In microamperes. `None` if no such node had power in the window.
    pub current_ua: Option<MeanAndMax>,
    /// The share of the time for which the radio was on.
    pub radio_on: Option<MeanAndMax>,
    /// The least of the nodes' [`battery_years`](NodePower::battery_years).
    pub first_battery_years: Option<f64>,
    /// The least of all nodes' [`flash_years`](NodePower::flash_years).
    pub first_flash_years: Option<f64>,
}

/// A figure over several nodes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MeanAndMax {
    /// Their mean.
    pub mean: f64,
    /// The highest.
    pub max: f64,
}

/// What one node drew, over the part of the window in which it had power. The figures are `None` if it had none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodePower {
    /// Whether it is set to sleep.
    pub sleeps: bool,
    /// The size of its battery. `None` on mains.
    pub battery_mah: Option<u16>,
    /// Its mean current in microamperes, without the battery's self-discharge.
    pub current_ua: Option<f64>,
    /// The same current, by what drew it.
    pub current_by_use_ua: Option<CurrentByUse>,
    /// The share of the time for which its radio was on.
    pub radio_on: Option<f64>,
    /// How long a new battery lasts at this current, with its self-discharge. `None` on mains.
    pub battery_years: Option<f64>,
    /// The pages of flash that it erased.
    pub flash_erases: u64,
    /// How long its most erased page lasts at this rate. `None` if it erased none.
    pub flash_years: Option<f64>,
}

/// The parts of a node's mean current, in microamperes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CurrentByUse {
    /// What the board draws at all times.
    pub sleep: f64,
    /// The radio, while it ramps, listens, receives or turns round.
    pub listen: f64,
    /// The radio, while a frame is on the air.
    pub send: f64,
    /// Starting the radio's crystal.
    pub radio_starts: f64,
    /// Waking the processor.
    pub wake_ups: f64,
    /// Reading sensors.
    pub samples: f64,
    /// Sealing and opening packets.
    pub processor: f64,
    /// Writing and erasing flash.
    pub flash: f64,
}

/// The nodes that a field's currents are about, with their ids: those on batteries, or all if none is.
pub(crate) fn metered(nodes: &[NodeReport]) -> impl Iterator<Item = (u16, &NodePower)> + Clone {
    let all = nodes.iter().filter_map(|node| Some((node.id, node.power.as_ref()?)));
    let has_batteries = all.clone().any(|(_, power)| power.battery_mah.is_some());
    all.filter(move |(_, power)| power.battery_mah.is_some() == has_batteries)
}
