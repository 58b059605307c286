//! Baselines that the papers compare their protocols with. They exist in the simulator only.
//!
//! A baseline replaces the protocol at every station, on the same medium. It is idealised in its favour: it knows the
//! interests and the whole field for free, and has room for everything. It has no custody, so only the MAC retries.

mod flooding;
mod memo;
#[cfg(test)]
mod multicast_tests;
mod reverse_path;
mod tree;

use std::sync::Arc;

use catchment_protocol::Reading;

use crate::field::Map;

/// Every baseline.
pub(crate) const ALL: &[Kind] = &[
    Kind { name: "flooding", new: || Box::new(flooding::Flooding) },
    Kind { name: "reverse-path", new: || Box::<reverse_path::ReversePath>::default() },
    Kind { name: "truncated-reverse-path", new: || Box::<reverse_path::Truncated>::default() },
    Kind { name: "sink-tree", new: || Box::new(tree::Tree::at_first_sink()) },
    Kind { name: "merge-tree", new: || Box::new(tree::Tree::at_merge_point()) },
];

#[derive(Debug)]
pub(crate) struct Kind {
    /// What a scenario's `routing` calls it.
    pub(crate) name: &'static str,
    pub(crate) new: fn() -> Box<dyn Baseline>,
}

/// The forwarding rule of a whole field.
pub(crate) trait Baseline: Send {
    /// Called when a station has taken a sample or received a copy. If the station is a sink, the copy is already
    /// counted.
    fn handle(&mut self, at: &mut Reception<'_>, copy: ReadingCopy);
}

/// A copy of a reading. Each travels in a frame of its own.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReadingCopy {
    pub(crate) reading: Reading,
    /// An index into the scenario's interests.
    pub(crate) interest: usize,
    pub(crate) source: usize,
    /// For the baseline's own use. It starts at 0.
    pub(crate) note: u32,
}

/// Where a copy is, and what is to be sent from there. Stations are indices of places.
pub(crate) struct Reception<'a> {
    pub(crate) station: usize,
    /// `None` at the source.
    pub(crate) from: Option<usize>,
    /// Whether the station sees this reading for the first time.
    pub(crate) first: bool,
    pub(crate) map: &'a Arc<Map>,
    pub(crate) sends: Vec<(Option<usize>, ReadingCopy)>,
}

impl Reception<'_> {
    /// Sends one frame to all neighbours, without acknowledgement.
    pub(crate) fn broadcast(&mut self, copy: ReadingCopy) {
        self.sends.push((None, copy));
    }

    /// Sends a frame that the MAC acknowledges, and tries up to four times.
    pub(crate) fn unicast(&mut self, to: usize, copy: ReadingCopy) {
        self.sends.push((Some(to), copy));
    }
}
