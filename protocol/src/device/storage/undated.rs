//! Undated samples that the node has no room for. They count time from one boot, so the next boot throws them away.

use super::{
    fifo::{Buffer, Fifo},
    flash::Flash,
    pages::{Log, Pages},
};
use crate::{Instant, Node, node::undated::UNDATED_BYTES};

const _: () = assert!(UNDATED_BYTES <= size_of::<Buffer>());

pub(super) struct UndatedSamples(Fifo);

impl UndatedSamples {
    pub(super) fn new(flash: &mut dyn Flash, pages: &mut Pages) -> Self {
        pages.free(flash, Log::Undated, &|_| true);
        Self(Fifo::new(Log::Undated))
    }

    /// Moves the node's batch to flash, if it is full.
    pub(super) fn offload(&mut self, flash: &mut dyn Flash, pages: &mut Pages, node: &mut Node) {
        if node.undated.full_batch().and_then(|batch| self.0.push(flash, pages, &mut |out| out(batch))).is_some() {
            node.undated.take_batch();
        }
    }

    /// Whether a batch can be dated now.
    pub(super) fn is_ready(&self, node: &Node) -> bool {
        self.0.may_have_more && !node.undated.is_sampling() && node.custody.has_room_for_batch()
    }

    /// Has the node date the next batch.
    pub(super) fn date_batch(&mut self, flash: &mut dyn Flash, pages: &mut Pages, node: &mut Node, now: Instant) {
        if let Some(batch) = self.0.pop(flash, pages, &mut [0; _]) {
            node.date_samples(now, batch);
        }
        self.0.free_before(flash, pages, self.0.mark());
        if !self.0.may_have_more {
            *self = Self::new(flash, pages);
        }
    }
}
