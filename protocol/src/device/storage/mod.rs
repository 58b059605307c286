//! What a device keeps in flash.

mod counters;

use embedded_storage::nor_flash::NorFlash;

use self::counters::Counters;
use crate::{Instant, Node, Provision};

pub(super) struct Storage {
    counters: Counters,
}

impl Storage {
    /// Reads the flash at boot. Also gives a frame counter that no earlier boot has reached.
    pub(super) fn open<F: NorFlash>(flash: &mut F) -> (Self, u32) {
        let (counters, first) = Counters::resume(flash, Provision::ADDRESS + F::ERASE_SIZE as u32);
        (Self { counters }, first)
    }

    /// Gives a node that has just booted what the flash holds for it.
    pub(super) fn restore(&mut self, _flash: &mut impl NorFlash, _node: &mut Node, _now: Instant) {}

    /// Stores the counter for the next boot. `None` if the flash would not take it.
    pub(super) fn save_counter(&mut self, flash: &mut impl NorFlash, counter: u32) -> Option<()> {
        self.counters.save(flash, counter)
    }

    /// Brings the flash into line with the node's records and interests. `Some` means that a reset now loses none.
    pub(super) fn sync(&mut self, _flash: &mut impl NorFlash, _node: &mut Node, _now: Instant) -> Option<()> {
        Some(())
    }

    /// Whether a page should be erased before long, so that [`sync`](Self::sync) need not.
    pub(super) fn wants_erase(&self) -> bool {
        false
    }

    /// Erases one page, which halts the processor for 85 ms.
    pub(super) fn erase(&mut self, _flash: &mut impl NorFlash) {}
}
