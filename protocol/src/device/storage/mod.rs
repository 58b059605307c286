//! What a device keeps in flash. `docs/reference/firmware.md` gives the formats.
//!
//! The *journal* is a copy of the records in RAM. The *backlog* holds the node's own readings that RAM has no room
//! for. These two, the interests and the undated samples are each a *log* of entries, and share one set of pages.

mod backlog;
mod counters;
mod entries;
mod fifo;
mod flash;
mod interests;
mod journal;
pub mod map;
mod pages;
mod queue;
#[cfg(test)]
pub(super) mod tests;
mod undated;

use embedded_storage::nor_flash::{NorFlash, NorFlashError, NorFlashErrorKind};

use self::{counters::Counters, queue::FlashQueue};
use crate::{Instant, Node, Provision};

pub(super) struct Storage {
    counters: Counters,
    /// `None` on a board whose flash has no room for it. The node's records are then in RAM alone.
    queue: Option<FlashQueue>,
}

impl Storage {
    /// Reads the flash at boot. Also gives a frame counter that no earlier boot has reached.
    pub(super) fn open<F: NorFlash>(flash: &mut F, provision: &Provision) -> (Self, u32) {
        let (counters, first) = Counters::resume(flash, Provision::ADDRESS + F::ERASE_SIZE as u32);
        let is_absent = |error: F::Error| error.kind() == NorFlashErrorKind::OutOfBounds;
        let has_queue =
            F::ERASE_SIZE == map::PAGE as usize && !flash.read(map::QUEUE.start, &mut [0; 4]).is_err_and(is_absent);
        (Self { counters, queue: has_queue.then(|| FlashQueue::open(flash, provision)) }, first)
    }

    /// Gives a node that has just booted what the flash holds for it.
    pub(super) fn restore(&mut self, flash: &mut impl NorFlash, node: &mut Node, now: Instant) {
        if let Some(queue) = &mut self.queue {
            queue.restore(flash, node, now);
        }
    }

    /// Stores the counter for the next boot. `None` if the flash would not take it.
    pub(super) fn save_counter(&mut self, flash: &mut impl NorFlash, counter: u32) -> Option<()> {
        self.counters.save(flash, counter)
    }

    /// Brings the flash into line with the node's records and interests, and moves readings to and from the backlog.
    /// `Some` means that a reset now loses no record. The node is told when the flash fails, and when it recovers.
    pub(super) fn sync(&mut self, flash: &mut impl NorFlash, node: &mut Node, now: Instant) -> Option<()> {
        self.queue.as_mut().map_or(Some(()), |queue| queue.sync(flash, node, now))
    }

    /// As [`sync`](Self::sync), but writes only the new records. It is for the short time before an ACK.
    pub(super) fn save_records(&mut self, flash: &mut impl NorFlash, node: &mut Node, now: Instant) -> Option<()> {
        self.queue.as_mut().map_or(Some(()), |queue| queue.save_records(flash, node, now))
    }

    /// Makes sure that the node has room for its next sample, unless the flash is full.
    pub(super) fn make_room(&mut self, flash: &mut impl NorFlash, node: &mut Node, now: Instant) {
        if let Some(queue) = &mut self.queue {
            queue.make_room(flash, node, now);
        }
    }

    /// Whether a page should be erased before long, so that [`sync`](Self::sync) need not.
    pub(super) fn wants_erase(&self) -> bool {
        self.queue.as_ref().is_some_and(FlashQueue::wants_erase)
    }

    /// Erases one page, which halts the processor for 85 ms.
    pub(super) fn erase(&mut self, flash: &mut impl NorFlash) {
        if let Some(queue) = &mut self.queue {
            queue.erase(flash);
        }
    }
}
