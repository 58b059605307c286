//! Scenario files: a field, its interests, and what happens to it.

pub(crate) mod document;
mod ending;
mod energy;
mod error;
mod field;
mod groups;
mod interests;
mod power;
mod read;
mod readings;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use catchment_protocol::{Attribute, NodeId, Routing, Value};
use serde_json::Value as Json;

pub use self::error::ScenarioError;
pub(crate) use self::power::{Power, Supply};
pub(crate) use self::read::tables;
use crate::agenda::Micros;
use crate::baseline;
use crate::energy::{BitCost, PowerDraw};
use crate::field::{Generated, Motion, Source, Topology};
use crate::input::{FieldError, InterestSpec};
use crate::medium::Mac;

const MAX_SCENARIO_MIB: u64 = 1;

/// Everything that a run depends on, checked and with its files read.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) seed: u64,
    /// The counted part of the run.
    pub(crate) window: Range<Micros>,
    pub(crate) drain: Micros,
    /// How long a sink takes to sync a frame's reports before it acknowledges them.
    pub(crate) sync_time: Micros,
    pub(crate) sinks: Vec<NodeId>,
    pub(crate) interests: Vec<InterestSpec>,
    /// One for each interest.
    pub(crate) declarations: Vec<Declaration>,
    /// What runs in place of the protocol, if anything.
    pub(crate) baseline: Option<&'static baseline::Kind>,
    /// Sorted by time.
    pub(crate) events: Vec<Event>,
    /// For each node, in order of id.
    pub(crate) equipment: Vec<Equipment>,
    /// With it, every node is an nRF52840 that runs the firmware.
    pub(crate) power: Option<Power>,
    pub(crate) draw: PowerDraw,
    pub(crate) bit_cost: Option<BitCost>,
    /// Until a battery has run out, the run goes on past its drain, up to this time.
    pub(crate) await_death: Micros,
    pub(crate) mac: Mac,
    /// The mean length of the bursts in which links lose their frames. `None`: each frame fades by itself.
    pub(crate) burst: Option<Micros>,
    pub(crate) source: Source,
    plan: Plan,
}

#[derive(Clone, Debug)]
enum Plan {
    Generated(Generated),
    Measured(Arc<Topology>),
}

/// Who declares an interest, and when its first sample is due.
#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub(crate) start: Micros,
    /// Indices into the places.
    pub(crate) sinks: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Equipment {
    pub(crate) sensors: Arc<[Attribute]>,
    /// `None`: it never runs out.
    pub(crate) battery_j: Option<f64>,
    /// It counts only with [`Scenario::power`], and `battery_j` only without.
    pub(crate) supply: Supply,
    /// `None`: it stays where it is.
    pub(crate) motion: Option<Motion>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub(crate) at: Micros,
    pub(crate) action: Action,
    /// An index into the places.
    pub(crate) node: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    Kill,
    Revive,
    Reboot,
    Corrupt,
}

/// A fault in the scenario itself, which still lacks its line, or in a file that it names.
pub(crate) enum Fault {
    Key(FieldError),
    File(ScenarioError),
}

impl Fault {
    pub(crate) fn locate(self, text: &str, origin: &Path) -> ScenarioError {
        match self {
            Self::Key(error) => document::locate(error, text, origin),
            Self::File(error) => error,
        }
    }
}

impl From<FieldError> for Fault {
    fn from(error: FieldError) -> Self {
        Self::Key(error)
    }
}

impl From<ScenarioError> for Fault {
    fn from(error: ScenarioError) -> Self {
        Self::File(error)
    }
}

impl Scenario {
    /// Reads a scenario file and the files that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        Self::from_toml(&Self::read_text(path.as_ref())?, path)
    }

    /// Like [`load`](Self::load), for a field that is [served](crate::live::serve). That never ends, so no event is too
    /// late.
    pub fn load_endless(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let path = path.as_ref();
        let text = Self::read_text(path)?;
        Self::from_document(&document::parse(&text, path)?, path).map_err(|fault| fault.locate(&text, path))
    }

    /// Reads a scenario from text. Errors name `origin`, and paths are relative to its folder.
    pub fn from_toml(text: &str, origin: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let origin = origin.as_ref();
        let parsed = document::parse(text, origin)?;
        let scenario = Self::from_document(&parsed, origin).map_err(|fault| fault.locate(text, origin))?;
        scenario.check_ending(&parsed).map_err(|error| document::locate(error, text, origin))?;
        Ok(scenario)
    }

    pub(crate) fn read_text(path: &Path) -> Result<String, ScenarioError> {
        error::read_text(path, MAX_SCENARIO_MIB)
    }

    pub(crate) fn from_document(document: &Json, origin: &Path) -> Result<Self, Fault> {
        read::scenario(document, origin.parent().unwrap_or(Path::new("")))
    }

    /// Replaces the seed. A generated field is laid out anew.
    pub fn set_seed(&mut self, seed: u64) {
        self.seed = seed;
    }

    /// Routes every interest by this scheme.
    pub fn set_routing(&mut self, routing: Routing) {
        self.baseline = None;
        self.interests.iter_mut().for_each(|interest| interest.routing = routing);
    }

    /// The sinks, in the scenario's order.
    pub fn sinks(&self) -> &[NodeId] {
        &self.sinks
    }

    /// Where a node or sink starts, if the field tells.
    pub fn position(&self, id: NodeId) -> Option<catchment_protocol::Position> {
        self.topology().places.iter().find(|place| place.id == id)?.position
    }

    /// How many nodes the field has, sinks included.
    pub fn node_count(&self) -> usize {
        self.equipment.len()
    }

    /// The interests that the sinks declare in a run.
    pub fn interests(&self) -> &[InterestSpec] {
        &self.interests
    }

    /// What a node's sensor shows at a time, if anything.
    pub(crate) fn value(&self, node: usize, attribute: &Attribute, at: Micros) -> Option<Value> {
        self.source.value(self.seed, node, attribute, at)
    }

    pub(crate) fn generated(&self) -> Option<&Generated> {
        match &self.plan {
            Plan::Generated(generated) => Some(generated),
            Plan::Measured(_) => None,
        }
    }

    pub(crate) fn topology(&self) -> Arc<Topology> {
        match &self.plan {
            Plan::Generated(generated) => Arc::new(generated.topology(self.seed)),
            Plan::Measured(topology) => Arc::clone(topology),
        }
    }
}
