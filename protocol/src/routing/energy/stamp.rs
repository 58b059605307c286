//! A moment in the recent past, in half the room of an `Instant`.

use crate::{Instant, time::Millis};

/// The low bits of a clock. A corrupted one that lies in the future reads as weeks old, and so expires.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp(u32);

impl Stamp {
    pub(super) fn of(moment: Instant) -> Self {
        Self(moment.as_millis() as u32)
    }

    pub(super) fn age(self, now: Instant) -> Millis {
        Self::of(now).0.wrapping_sub(self.0).into()
    }

    /// How much later than `other` this stamp is.
    pub(super) fn since(self, other: Self) -> Millis {
        (self.0.wrapping_sub(other.0) as i32).into()
    }
}
