//! What an interest takes from the batteries of nodes that sleep.
//!
//! Charges are in microcoulombs, so a charge for each second is a current in microamperes. They are fitted to the
//! simulator's nRF52840; `docs/research/cost-estimate.md` says how well.

use std::collections::BTreeMap;

use catchment_input::InterestSpec;
use catchment_protocol::NodeId;

use super::traffic::{ROOM_BYTES, record_bytes, wave_seconds};
use super::tree::{Tree, Uplink};

/// Reading a sensor.
const SAMPLE: f64 = 3.0;
/// Writing a record to flash, with its share of an erase.
const KEPT_RECORD: f64 = 1.6;
/// One byte on the air, for its sender and again for its receiver.
const BYTE: f64 = 0.21;
/// A child's try: the radio's start, a SEND without records, and the listen for the answer.
const CHILDS_TRY: f64 = 24.0;
/// Its parent's share of that try: a listen, and often a frame and its answer.
const PARENTS_TRY: f64 = 17.0;
/// The POLL that ends a burst to a station behind a dongle, and the long listen for its answer.
const POLL: f64 = 90.0;
/// With nothing to send, a node polls once in this many listen periods. A wave's POLL takes the place of such a one.
const PERIODS_PER_POLL: f64 = 8.0;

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
        *currents.entry(node).or_default() += (own + records * KEPT_RECORD) / wave + polling(uplink, wave);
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
    let (sent, heard) = (bytes / uplink.quality, bytes / one_way(uplink));
    (tries * CHILDS_TRY + sent * BYTE, tries * PARENTS_TRY + heard * BYTE)
}

/// The current of the POLLs that a node sends beyond those of an idle one.
fn polling(uplink: Uplink, wave_seconds: f64) -> f64 {
    let Some(period) = uplink.polling_period else { return 0.0 };
    let idle_seconds = PERIODS_PER_POLL * f64::from(period.as_millis()) / 1000.0;
    (1.0 / wave_seconds - 1.0 / idle_seconds).max(0.0) * POLL / one_way(uplink)
}

/// The share of frames that cross a link, if it is as good in one direction as in the other.
fn one_way(uplink: Uplink) -> f64 {
    uplink.quality.sqrt()
}
