//! When a station sends and listens, on its own clock.
//!
//! Each series has one slot in each period, at a place that follows from a hash. So a neighbour that knows the
//! station's clock knows all its slots, and two stations' slots never collide twice in a row. Periods are powers of
//! two, so that they survive the clock's wrap at 32 bits.

use crate::{
    ListenPeriod, NodeId,
    device::{TICKS_PER_SECOND, Ticks, ticks_from_micros},
};

/// A beacon every 16 s costs 1 µA. Rarer ones would make a search for neighbours dearer, and a repair slower.
const BEACON_SHIFT: u32 = 19;
/// The longest time between two beacons.
pub(super) const BEACON_GAP: Ticks = (1 << BEACON_SHIFT) + TICKS_PER_SECOND;
/// Half a second: the shortest [`ListenPeriod`].
const SHORTEST_PERIOD_SHIFT: u32 = 14;
/// Fast slots follow a change of route or interests. They come four times a second, so that
/// a dozen children get through in a few seconds.
const FAST_SHIFT: u32 = 13;
/// A child has 16 slots of its own in a second. More would make its retries quicker, and collide with its siblings'.
const OWN_SHIFT: u32 = 11;
pub(super) const OWN_PERIOD: Ticks = 1 << OWN_SHIFT;

/// From the start of a frame to the start of its answer. It covers the longest frame, opening it, writing its records
/// to flash and sealing the answer. Both radios are off in between, so a longer time costs no charge.
pub(super) const ANSWER_DELAY: Ticks = ticks_from_micros(10_000);
/// The pause after a refusal doubles this many times, to about a minute. Longer would leave room unused.
pub(super) const MAX_PACE: u8 = 8;
/// How far from its slot a frame may begin. A wider slot costs every listen; a narrower one makes children read more
/// beacons to keep their time.
pub(super) const SLOT_GUARD: Ticks = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Series {
    /// The station sends its BEACON.
    Beacon,
    /// It listens for anyone, where an answer to its beacon would be. Only this is kept by a node with no children.
    AfterBeacon,
    /// It listens for any child.
    Common(ListenPeriod),
    /// It listens for any child, while many are likely to call.
    Fast,
    /// It listens for this child, if the child is due.
    Own(NodeId),
    /// It sends if it has news, four times in a listen period. A child listens in one of each 2^`thinning` of these.
    Down { period: ListenPeriod, thinning: u32 },
}

impl Series {
    /// The first slot of `station` at or after this time on its clock.
    pub(super) fn next(self, station: NodeId, from: u32) -> u32 {
        // The period, the part of it in which the slot may lie, and a number that tells the series apart.
        let (shift, spread, salt) = match self {
            Self::AfterBeacon => {
                let beacon = Self::Beacon.next(station, from.wrapping_sub(ANSWER_DELAY as u32));
                return beacon.wrapping_add(ANSWER_DELAY as u32);
            }
            Self::Beacon => (BEACON_SHIFT, BEACON_SHIFT - 4, 0x1_0000),
            Self::Common(period) => (shift_of(period), shift_of(period) - 2, 0x2_0000),
            Self::Down { period, thinning: 0 } => (shift_of(period) - 2, shift_of(period) - 4, 0x3_0000),
            Self::Down { period, thinning } => {
                let (all, shift) = (Self::Down { period, thinning: 0 }, shift_of(period) - 2 + thinning);
                let start = from >> shift << shift;
                let slot = all.next(station, start);
                return if slot >= from { slot } else { all.next(station, start.wrapping_add(1 << shift)) };
            }
            Self::Fast => (FAST_SHIFT, FAST_SHIFT - 1, 0x4_0000),
            Self::Own(child) => (OWN_SHIFT, OWN_SHIFT, u32::from(child.get())),
        };
        let slot = |start: u32| start + (mix(mix(salt << 13 ^ u32::from(station.get())) ^ start) >> (32 - spread));
        let start = from >> shift << shift;
        if slot(start) >= from { slot(start) } else { slot(start.wrapping_add(1 << shift)) }
    }

    /// The same for this device, whose clock does not wrap.
    pub(super) fn next_here(self, id: NodeId, from: Ticks) -> Ticks {
        from + Ticks::from(self.next(id, from as u32).wrapping_sub(from as u32))
    }
}

fn shift_of(period: ListenPeriod) -> u32 {
    SHORTEST_PERIOD_SHIFT + u32::from(period.code())
}

pub(super) fn length_of(period: ListenPeriod) -> Ticks {
    1 << shift_of(period)
}

/// The low bits of the number of the own slot's period in which this time lies.
pub(super) fn own_slot_number(clock: u32) -> u16 {
    (clock >> OWN_SHIFT) as u16
}

/// The start of the next period that has this number, or of the present one.
pub(super) fn own_slot_start(number: u16, now: Ticks) -> Ticks {
    let ahead = number.wrapping_sub(own_slot_number(now as u32));
    ((now >> OWN_SHIFT) + Ticks::from(ahead)) << OWN_SHIFT
}

/// The start of the own slot's period that follows the one in which this time lies.
pub(super) fn next_own_period(clock: u32) -> u32 {
    (clock | (OWN_PERIOD as u32 - 1)).wrapping_add(1)
}

/// The time from a packet whose records a parent had no room for to the child's next try in its own slots. `pace` is
/// from the ACK, and grows with each refusal.
pub(super) fn refusal_pause(pace: u8) -> Ticks {
    (TICKS_PER_SECOND / 4) << pace.min(MAX_PACE)
}

/// The finalizer of MurmurHash3: each bit of the input moves about half the bits of the output.
fn mix(mut bits: u32) -> u32 {
    bits = (bits ^ bits >> 16).wrapping_mul(0x85EB_CA6B);
    bits = (bits ^ bits >> 13).wrapping_mul(0xC2B2_AE35);
    bits ^ bits >> 16
}
