//! The delays between a gateway and its stock dongle, which a scenario with `[power]` has.

use std::ops::RangeInclusive;

use catchment_protocol::Transmit;

use super::{Task, World};
use crate::agenda::{MILLISECOND, Micros, SECOND};
use crate::medium::Indication;

/// From the gateway's decision until the dongle begins to contend for the channel.
const SEND_DELAY: RangeInclusive<Micros> = 5 * MILLISECOND..=30 * MILLISECOND;
/// OpenThread's usual 460,800 baud, at ten bits to the byte.
const BYTES_PER_SECOND: u64 = 46_080;
/// About what Spinel and HDLC add to a received frame, and the length of their report on a sent one.
const OVERHEAD_BYTES: u64 = 30;

impl World {
    pub(super) fn send_to_dongle(&mut self, sink: usize, transmit: Transmit) {
        let station = &mut self.stations[sink];
        let task = Task::ReachDongle { sink, boot: station.uptimes.len(), transmit: Box::new(transmit) };
        self.agenda.add(self.now + station.entropy.u64(SEND_DELAY), task);
    }

    /// The line carries one message at a time.
    pub(super) fn send_to_gateway(&mut self, sink: usize, indication: Indication) {
        let frame_bytes = if let Indication::Received { frame, .. } = &indication { frame.len() as u64 } else { 0 };
        let station = &mut self.stations[sink];
        let time = (OVERHEAD_BYTES + frame_bytes) * SECOND / BYTES_PER_SECOND;
        station.line_busy_until = station.line_busy_until.max(self.now) + time;
        let task = Task::ReachGateway { sink, boot: station.uptimes.len(), indication: Box::new(indication) };
        self.agenda.add(station.line_busy_until, task);
    }
}
