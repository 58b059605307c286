//! Where sensors get their values.

use std::sync::Arc;

use catchment_protocol::{Attribute, Value};

use super::{Recording, curves};
use crate::agenda::Micros;

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Curves,
    /// A recording that the scenario names. What it lacks is not measured.
    Recorded(Arc<Recording>),
    /// A recording found with a measured field. Every node still senses everything, so curves fill in what it lacks.
    RecordedOrCurves(Arc<Recording>),
}

impl Source {
    pub(crate) fn recording(&self) -> Option<&Recording> {
        match self {
            Self::Curves => None,
            Self::Recorded(recording) | Self::RecordedOrCurves(recording) => Some(recording),
        }
    }

    /// `None`: the sensor detects nothing.
    pub(crate) fn value(&self, seed: u64, node: usize, attribute: &Attribute, at: Micros) -> Option<Value> {
        let recorded = self.recording().and_then(|recording| recording.value(node, attribute, at));
        match self {
            Self::Recorded(_) => recorded,
            _ => recorded.or_else(|| curves::value(seed, node, attribute, at)),
        }
    }

    /// The sensors that a node has unless the scenario lists them.
    pub(crate) fn sensors(&self, node: usize) -> Vec<Attribute> {
        let recorded = self.recording().into_iter().flat_map(|recording| recording.attributes_of(node));
        let mut sensors: Vec<_> = recorded.cloned().collect();
        if !matches!(self, Self::Recorded(_)) {
            sensors.retain(|sensor| sensor.unit().is_none());
            sensors.splice(..0, Attribute::well_known());
        }
        sensors
    }
}
