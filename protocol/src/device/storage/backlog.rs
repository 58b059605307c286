//! The node's own readings that its queue has no room for. Those of other nodes never come here: it refuses them.

use super::{
    fifo::{Fifo, Mark},
    flash::Flash,
    pages::{Log, Pages},
};
use crate::{
    Instant, Node, NodeId,
    custody::Handling,
    routing::ALL_TARGETS,
    wire::{
        codec::Reader,
        packed::Packing,
        record::{Record, RecordId},
    },
};

pub(super) struct Backlog {
    pub(super) fifo: Fifo,
    records: u32,
}

fn unpack(batch: &[u8], own: NodeId) -> impl Iterator<Item = Record<'_>> {
    let (mut reader, mut packing) = (Reader(batch), Packing::default());
    core::iter::from_fn(move || packing.unpack(&mut reader, own))
}

impl Backlog {
    pub(super) fn new() -> Self {
        Self { fifo: Fifo::new(Log::Backlog), records: 0 }
    }

    pub(super) fn resume(&mut self, flash: &mut dyn Flash, pages: &mut Pages, mark: Mark, node: &mut Node) {
        self.fifo.resume(flash, pages, mark, |batch| self.records += unpack(batch, node.id()).count() as u32);
        node.set_backlog(self.records as usize);
    }

    /// Moves the oldest readings to flash, while the queue is crowded. Tells whether there were any.
    pub(super) fn offload(&mut self, flash: &mut dyn Flash, pages: &mut Pages, node: &mut Node, now: Instant) -> bool {
        let before = self.records;
        while node.custody.is_crowded() && self.offload_batch(flash, pages, node, now).is_some() {}
        self.records != before
    }

    fn offload_batch(&mut self, flash: &mut dyn Flash, pages: &mut Pages, node: &mut Node, now: Instant) -> Option<()> {
        let time_of = |id: RecordId| Some(node.station.interests.get(id.tag)?.time_of(id.sample, now));
        let moved = node.custody.offload_oldest(&time_of, &mut |records| {
            self.fifo.push(flash, pages, &mut |out| {
                let mut packing = Packing::default();
                records.iter().try_for_each(|record| out(&packing.pack(record)?.0))
            })
        })?;
        self.records += moved as u32;
        node.set_backlog(self.records as usize);
        Some(())
    }

    /// Moves readings back to the queue, while it has room to spare.
    pub(super) fn reload(&mut self, flash: &mut dyn Flash, pages: &Pages, node: &mut Node, now: Instant) {
        let mut buffer = [0; _];
        while self.fifo.may_have_more && node.custody.wants_batch() {
            match self.fifo.pop(flash, pages, &mut buffer) {
                Some(batch) => {
                    for record in unpack(batch, node.id()) {
                        let handling = Handling {
                            due: now,
                            routing: node.station.interests.routing_of(record.id.tag),
                            targets: ALL_TARGETS,
                        };
                        if node.custody.push(record, handling).is_some() {
                            self.records = self.records.saturating_sub(1);
                        }
                    }
                }
                // Any that are still counted were on a page that has since been damaged.
                None if !self.fifo.may_have_more => {
                    let dropped = &mut node.station.stats.dropped_samples;
                    *dropped = dropped.saturating_add(core::mem::take(&mut self.records));
                }
                None => {}
            }
            node.set_backlog(self.records as usize);
        }
    }
}
