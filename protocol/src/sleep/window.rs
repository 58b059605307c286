//! The own slots in which a child tries and its parent listens. Both work them out from the child's SLOT.

use super::slots::OWN_PERIOD;
use crate::{
    device::{TICKS_PER_SECOND, Ticks},
    wire::sleep::SlotHead,
};

/// On a link that fails in bursts, a quick retry would fail too. So after this many, only one slot in a second is used.
const QUICK_SLOTS: Ticks = 3;
const SPARSE_PERIOD: u32 = TICKS_PER_SECOND as u32;
/// How long such a link is tried, and how long its parent listens after an answer that may have been lost. Longer would
/// leave fewer packets to the shared slots, and cost the parent a listen for each second.
const BURSTY_PATIENCE: Ticks = 24 * TICKS_PER_SECOND;
const BURSTY_LINGERING: Ticks = 6 * TICKS_PER_SECOND;
/// The most slots in which the parent of any other link listens for a repeat.
const MAX_LINGERING: Ticks = 8;

/// No window lasts longer.
pub(super) const LONGEST: Ticks = BURSTY_PATIENCE;

/// Every own slot for a while, and then one a second.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Window {
    every: u32,
    pub(super) length: u32,
}

impl Window {
    fn new(every: Ticks, length: Ticks) -> Self {
        Self { every: every as u32, length: length as u32 }
    }

    fn of_slots(slots: Ticks) -> Self {
        Self::new(slots * OWN_PERIOD, slots * OWN_PERIOD)
    }

    /// For a packet that is due. The link then fails less than once in a hundred times.
    pub(super) fn patience(head: &SlotHead) -> Self {
        match head.is_bursty {
            true => Self::new(QUICK_SLOTS * OWN_PERIOD, BURSTY_PATIENCE),
            false => Self::of_slots(2 + 5 * Ticks::from(head.tries) / 2),
        }
    }

    /// For a packet that has been answered, and comes again only if the answer was lost.
    pub(super) fn lingering(head: &SlotHead) -> Self {
        match head.is_bursty {
            true => Self::new(OWN_PERIOD, BURSTY_LINGERING),
            false => Self::of_slots(Ticks::from(head.tries.saturating_sub(2)).min(MAX_LINGERING)),
        }
    }

    /// The first slot at or after `from` in this window, if it begins at `start`. All are times on the parent's clock,
    /// and `next` gives the child's first own slot at or after a time.
    pub(super) fn next_slot(self, start: u32, from: u32, next: impl Fn(u32) -> u32) -> Option<u32> {
        let offset = |time: u32| time.wrapping_sub(start).cast_signed().max(0).cast_unsigned();
        if offset(from) >= self.length {
            return None;
        }
        let from = start.wrapping_add(offset(from));
        let mut slot = next(from);
        if offset(slot) >= self.every && slot % SPARSE_PERIOD >= OWN_PERIOD as u32 {
            slot = next((slot / SPARSE_PERIOD + 1).wrapping_mul(SPARSE_PERIOD));
        }
        (offset(slot) < self.length).then_some(slot)
    }

    #[cfg(feature = "scramble")]
    pub(super) fn random(chaos: &mut crate::scramble::Chaos) -> Self {
        Self::new(chaos.rng.i64(0..LONGEST), chaos.rng.i64(0..LONGEST))
    }
}
