//! Neighbours that we hear but that never acknowledged, kept in one bit each after their eviction from the table.
//!
//! Otherwise a node that hears more of them than its table holds would take each for new, and try them in turn for
//! ever. Two ids may share a bit, which costs the other only a poor first estimate.

use crate::{
    Instant, NodeId,
    time::{MINUTE, Millis},
};

const BYTES: usize = 32;
/// With more bits set, too many ids would share one, so the set counts as empty. That also disposes of corrupted bits.
const MAX_SET: u32 = 96;
/// The set is emptied this often. Longer would save a few SENDs, and notice a mended link later.
const LIFETIME: Millis = 60 * MINUTE;

#[derive(Debug, Default)]
pub(super) struct OneWayLinks {
    bits: [u8; BYTES],
    /// Which [`LIFETIME`] of the clock the bits date from.
    period: u8,
}

fn place(id: NodeId) -> (usize, u8) {
    let [low, high] = id.get().to_le_bytes();
    let bit = low ^ high;
    (usize::from(bit / 8), 1 << (bit % 8))
}

fn period(now: Instant) -> u8 {
    (now.as_millis() / LIFETIME) as u8
}

impl OneWayLinks {
    pub(super) fn insert(&mut self, now: Instant, id: NodeId) {
        if !self.holds(now) {
            *self = Self { period: period(now), ..Self::default() };
        }
        let (byte, mask) = place(id);
        self.bits[byte] |= mask;
    }

    pub(super) fn contains(&self, now: Instant, id: NodeId) -> bool {
        let (byte, mask) = place(id);
        self.bits[byte] & mask != 0 && self.holds(now)
    }

    fn holds(&self, now: Instant) -> bool {
        self.period == period(now) && self.bits.iter().map(|byte| byte.count_ones()).sum::<u32>() <= MAX_SET
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for OneWayLinks {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        chaos.rng.fill(&mut self.bits);
        self.period = chaos.rng.u8(..);
    }
}
