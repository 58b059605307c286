//! What an interest takes from the batteries of nodes that sleep.
//!
//! Charges are in microcoulombs, so a charge for each second is a current in microamperes. They are those of an
//! nRF52840, and `docs/research/cost-estimate.md` says how near they come to the simulator.

use std::collections::BTreeMap;

use catchment_input::InterestSpec;
use catchment_protocol::NodeId;

use super::traffic::{ROOM_BYTES, record_bytes, wave_seconds};
use super::tree::{Tree, Uplink};

/// Reading a sensor.
const SAMPLE: f64 = 3.0;
/// Writing a record to flash, with its share of an erase.
const KEPT_RECORD: f64 = 2.0;
/// One byte on the air, for its sender and again for its receiver.
const BYTE: f64 = 0.21;
/// A child's try in a slot: the radio's start, a SEND without records, and the listen for the answer.
const CHILDS_TRY: f64 = 22.0;
/// Its parent's share of that try: a listen, and often a frame and its answer.
const PARENTS_TRY: f64 = 24.0;
/// The POLL that ends a burst to a station behind a dongle, and the long listen for its answer.
const POLL: f64 = 150.0;

/// The current that each node draws for an interest that these nodes answer. A node that is awake draws as much with it
/// as without.
///
/// Waves of different interests seldom share frames, so the currents of several add up.
pub(super) fn currents(spec: &InterestSpec, sources: &[NodeId], tree: &Tree) -> BTreeMap<NodeId, f64> {
    let (interval, wave) = (spec.interval.as_secs_f64(), wave_seconds(spec));
    let mut currents = BTreeMap::from_iter(sources.iter().map(|source| (*source, SAMPLE / interval)));
    for (node, uplink, count) in tree.senders(sources.iter().copied()) {
        let samples_per_wave = wave / interval;
        let records = if spec.aggregate.is_some() { 1.0 } else { count } * samples_per_wave;
        let (own, parents) = exchange(uplink, record_bytes(spec, count) * samples_per_wave);
        *currents.entry(node).or_default() += (own + records * KEPT_RECORD) / wave;
        if let Some(parent) = uplink.parent {
            *currents.entry(parent).or_default() += parents / wave;
        }
    }
    currents.retain(|node, _| tree.sleeps(*node));
    currents
}

/// The charge that a node and its parent each spend to pass on this many bytes of records.
fn exchange(uplink: Uplink, bytes: f64) -> (f64, f64) {
    let tries = (bytes / ROOM_BYTES).ceil() / uplink.quality;
    let on_air = bytes * BYTE / uplink.quality;
    let poll = if uplink.is_polled { POLL / uplink.quality.sqrt() } else { 0.0 };
    (tries * CHILDS_TRY + on_air + poll, tries * PARENTS_TRY + on_air)
}
