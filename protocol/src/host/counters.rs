//! Keeps the frame counter rising across resets, with one write for many packets.
//!
//! A packet goes out only once the host has stored a counter beyond the packet's own. A boot that sends nothing, as
//! on a dying battery, writes nothing.

use crate::COUNTER_BLOCK;

/// The next block is reserved when this much of the last is used, which leaves a disk minutes to store it. Later
/// would save writes, and hold up a packet for each.
const RENEW_AFTER: u32 = COUNTER_BLOCK / 2;

/// Each block is known by its first counter.
#[derive(Debug, Default)]
pub(super) struct Reservation {
    /// The block that packets may use.
    usable: Option<u32>,
    /// The block that the host is storing.
    saving: Option<u32>,
}

impl Reservation {
    /// The number to store, if it is time to reserve a block that begins with this counter.
    pub(super) fn poll(&mut self, counter: u32) -> Option<u32> {
        if self.saving.is_some() || self.used(counter).is_some_and(|used| used < RENEW_AFTER) {
            return None;
        }
        self.saving = Some(counter);
        Some(counter.wrapping_add(COUNTER_BLOCK))
    }

    pub(super) fn saved(&mut self) {
        self.usable = self.saving.take().or(self.usable);
    }

    pub(super) fn covers(&self, counter: u32) -> bool {
        self.used(counter).is_some_and(|used| used < COUNTER_BLOCK)
    }

    /// Goes on from this counter without the host's answer, so that a disk that hangs does not silence the station.
    pub(super) fn stop_waiting(&mut self, counter: u32) {
        if !self.covers(counter) {
            self.usable = Some(counter);
        }
    }

    fn used(&self, counter: u32) -> Option<u32> {
        self.usable.map(|first| counter.wrapping_sub(first))
    }
}
