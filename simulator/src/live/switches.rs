//! Kills and revives the nodes of a running field.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write},
    sync::{Arc, Mutex, PoisonError, Weak},
};

use catchment_protocol::NodeId;

use crate::Scenario;

/// The power switches of a live field's nodes. Sinks have none. Clones share the switches.
#[derive(Clone, Debug)]
pub struct Switches {
    stations: Arc<BTreeMap<NodeId, u16>>,
    off: Arc<Mutex<BTreeSet<NodeId>>>,
    /// Weak, since the field stops only when the pipe closes.
    switch_commands: Weak<PipeWriter>,
}

/// Why a node cannot be switched.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SwitchError {
    /// The id is a sink's, or nobody's.
    #[error("the field has no node {0}")]
    NoSuchNode(NodeId),
    /// The field was dropped, or has failed.
    #[error("the field has stopped")]
    Stopped,
}

impl Switches {
    pub(super) fn new(scenario: &Scenario, switch_commands: &Arc<PipeWriter>) -> Self {
        let topology = scenario.topology();
        let stations = topology.places.iter().map(|place| place.id).zip(0..=u16::MAX);
        let stations = Arc::new(stations.filter(|(id, _)| !scenario.sinks().contains(id)).collect());
        Self { stations, off: Arc::default(), switch_commands: Arc::downgrade(switch_commands) }
    }

    /// Switches a node on or off. Off, it loses all that it holds. On again, it boots with a new battery.
    pub fn set(&self, id: NodeId, on: bool) -> Result<(), SwitchError> {
        let station = *self.stations.get(&id).ok_or(SwitchError::NoSuchNode(id))?;
        // The lock is held while writing, so that the set and the field agree on which command came last.
        let mut off = self.off.lock().unwrap_or_else(PoisonError::into_inner);
        let switch_commands = self.switch_commands.upgrade().ok_or(SwitchError::Stopped)?;
        SwitchCommand { station, on }.write(&switch_commands).map_err(|_| SwitchError::Stopped)?;
        _ = if on { off.remove(&id) } else { off.insert(id) };
        Ok(())
    }

    /// The nodes that were switched off here, by id.
    pub fn off(&self) -> Vec<NodeId> {
        self.off.lock().unwrap_or_else(PoisonError::into_inner).iter().copied().collect()
    }
}

/// Switches one station on or off. It goes through a pipe, which also wakes the field's thread.
pub(super) struct SwitchCommand {
    pub(super) station: u16,
    pub(super) on: bool,
}

impl SwitchCommand {
    fn write(self, mut pipe: &PipeWriter) -> io::Result<()> {
        let [low, high] = self.station.to_le_bytes();
        pipe.write_all(&[low, high, self.on.into()])
    }

    /// `None` once the pipe is closed.
    pub(super) fn read(mut pipe: &PipeReader) -> io::Result<Option<Self>> {
        let mut bytes = [0; 3];
        match pipe.read_exact(&mut bytes) {
            Ok(()) => Ok(Some(Self { station: u16::from_le_bytes([bytes[0], bytes[1]]), on: bytes[2] != 0 })),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(None),
            Err(error) => Err(error),
        }
    }
}
