//! What interests put on the air, and how near that comes to what the field can carry.
//!
//! Sizes follow from the wire format. The other constants are fitted to the simulator; `docs/research/cost-estimate.md`
//! says how well.

use std::collections::BTreeMap;

use catchment_input::InterestSpec;
use catchment_protocol::{NodeId, Routing};

use super::{Field, Limit};

/// At 250 kbit/s.
const SECONDS_PER_BYTE: f64 = 32e-6;
/// A SEND without its records, from the preamble to the checksum.
const SEND_BYTES: f64 = 48.0;
const ACK_BYTES: f64 = 49.0;
/// A SEND's room for records.
pub(super) const ROOM_BYTES: f64 = 69.0;
const READING_BYTES: f64 = 5.0;
/// A partial result for one node, what each further node adds to its set, and the most that they add.
const PARTIAL_BYTES: f64 = 9.0;
const MEMBER_BYTES: f64 = 0.5;
const SET_BYTES: f64 = 37.0;
/// Each node repeats an interest every two minutes, in a frame of some 70 bytes.
const REFRESH_BYTES_PER_SECOND: f64 = 70.0 / 120.0;
/// A scheme other than `auto` costs this many times as much to keep up, since it has its own control messages and
/// shares no frames with statuses.
const OTHER_SCHEME_OVERHEAD: f64 = 5.0;

/// The share of frames that escape a collision.
const COLLISION_FREE_SHARE: f64 = 0.9;
/// How long a SEND keeps its node busy when it is acknowledged, and when it is not.
const SUCCESS_SECONDS: f64 = 0.015;
const FAILURE_SECONDS: f64 = 0.16;
/// With this `max_delay`, half of the records cannot wait for their node's turn in the wave (the sending schedule of
/// `auto`).
const HALF_MISS_SECONDS: f64 = 0.25;
/// Without a wave, the share of records that find no frame to join.
const ALONE_WITHOUT_WAVE: f64 = 0.35;
/// A node holds a record for about this part of `max_delay`, which counts for at most five minutes.
const HOLD_SHARE: f64 = 0.7;
const MAX_HOLD_SECONDS: f64 = 300.0;

/// Queues overflow once a relay would be busy for this share of its time even with full frames.
const RELAY_LIMIT: f64 = 0.6;
/// Queues also overflow once the full frames of a station, its children and theirs would fill this share of the air.
const AIR_LIMIT: f64 = 0.18;
const CONTENDING_LEVELS: usize = 3;
/// A node that sleeps has few slots, and its queue overflows once it would need this many tries a second.
const SLEEPER_TRIES_LIMIT: f64 = 3.0;
/// The share of a serial line that readings may fill. The rest is for statuses, repeats and overheard broadcasts.
const LINE_LIMIT: f64 = 0.8;

/// All figures but `sleepers_tries` are shares of the time.
#[derive(Clone, Debug, Default)]
pub(super) struct Traffic {
    /// The time on the air of all frames, anywhere in the field.
    pub(super) airtime: f64,
    /// How busy each station is, and how full the air around it. Both suppose full frames, since frames fill up under
    /// load.
    busy: BTreeMap<NodeId, f64>,
    air_around: BTreeMap<NodeId, f64>,
    /// How busy each sink's serial line is, in the direction that carries more.
    lines: BTreeMap<NodeId, f64>,
    /// The tries a second that each sleeping node needs for full frames.
    sleepers_tries: BTreeMap<NodeId, f64>,
}

impl Traffic {
    pub(super) fn add(&mut self, spec: &InterestSpec, field: &Field) {
        let (tree, size) = (&field.tree, field.nodes.len());
        let interval = spec.interval.as_secs_f64();
        let overhead = if spec.routing == Routing::Auto { 1.0 } else { OTHER_SCHEME_OVERHEAD };
        self.airtime += size as f64 * overhead * REFRESH_BYTES_PER_SECOND * SECONDS_PER_BYTE;
        for (node, uplink, count) in tree.senders(field.sources(spec).into_iter()) {
            let quality = uplink.quality * COLLISION_FREE_SHARE;
            let seconds_per_send = SUCCESS_SECONDS + (1.0 / quality - 1.0) * FAILURE_SECONDS;
            // A node that is busy with one SEND gathers records for the next.
            let unconstrained = sends_per_second(spec, count);
            let sends = unconstrained / (1.0 + unconstrained * seconds_per_send / 2.0);
            // Each further SEND for one sample of an aggregate holds a partial result of its own.
            let further_partials = if spec.aggregate.is_some() { (sends - 1.0 / interval).max(0.0) } else { 0.0 };
            let bytes = record_bytes(spec, count) / interval + further_partials * PARTIAL_BYTES;
            // A SEND is repeated until its ACK is back, and answered each time that it gets through.
            let airtime = |sends: f64| {
                ((sends * SEND_BYTES + bytes) / quality + sends * ACK_BYTES / quality.sqrt()) * SECONDS_PER_BYTE
            };
            let full_sends = bytes / ROOM_BYTES;
            self.airtime += airtime(sends.max(full_sends));
            *self.busy.entry(node).or_default() += full_sends * seconds_per_send;
            if tree.sleeps(node) {
                *self.sleepers_tries.entry(node).or_default() += full_sends / uplink.quality;
            }
            if let Some((sink, line)) = uplink.parent.and_then(|parent| field.lines.get_key_value(&parent)) {
                // The line carries both directions at once, but a node waits for one after the other.
                *self.lines.entry(*sink).or_default() += full_sends * line.inward_seconds.max(line.outward_seconds);
                *self.busy.entry(node).or_default() += full_sends * (line.inward_seconds + line.outward_seconds);
            }
            for station in tree.route(node).take(CONTENDING_LEVELS) {
                *self.air_around.entry(station).or_default() += airtime(full_sends);
            }
        }
    }

    /// The limit that is nearest, and how near: 1 is the limit.
    pub(super) fn bottleneck(&self) -> Option<(Limit, f64)> {
        let relays = self.busy.iter().map(|(node, busy)| (Limit::Station(*node), busy / RELAY_LIMIT));
        let places = self.air_around.iter().map(|(node, air)| (Limit::Station(*node), air / AIR_LIMIT));
        let sleepers =
            self.sleepers_tries.iter().map(|(node, tries)| (Limit::Station(*node), tries / SLEEPER_TRIES_LIMIT));
        relays.chain(places).chain(sleepers).chain(self.busiest_line()).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub(super) fn busiest_line(&self) -> Option<(Limit, f64)> {
        let lines = self.lines.iter().map(|(sink, busy)| (Limit::SerialLine(*sink), busy / LINE_LIMIT));
        lines.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// The bytes in which a node passes on one sample of this many sources, if none of them is late.
pub(super) fn record_bytes(spec: &InterestSpec, sources: f64) -> f64 {
    match spec.aggregate {
        None => sources * READING_BYTES,
        Some(_) => PARTIAL_BYTES + (sources * MEMBER_BYTES).min(SET_BYTES),
    }
}

/// The time between two waves.
pub(super) fn wave_seconds(spec: &InterestSpec) -> f64 {
    spec.interval.as_secs_f64().max(HOLD_SHARE * spec.max_delay.as_secs_f64().min(MAX_HOLD_SECONDS))
}

/// How often a node with this many sources would send, if frames had no size limit and took no time.
fn sends_per_second(spec: &InterestSpec, sources: f64) -> f64 {
    let delay = spec.max_delay.as_secs_f64().min(MAX_HOLD_SECONDS);
    let alone = match (spec.routing, spec.aggregate) {
        (Routing::Auto, _) | (_, Some(_)) => ALONE_WITHOUT_WAVE.min(1.0 / (1.0 + delay / HALF_MISS_SECONDS)),
        _ => ALONE_WITHOUT_WAVE,
    };
    (1.0 + (sources - 1.0) * alone) / wave_seconds(spec)
}
