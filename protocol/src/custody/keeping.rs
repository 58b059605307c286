//! What a device's journal in flash needs to know of the queue: which records it lists, and which it lacks.

use core::num::NonZeroU8;

use super::{Custody, Handling, queue::Slot};
use crate::{Instant, Routing, routing::ALL_TARGETS, time::no_later_than, wire::record::Record};

impl Custody {
    /// Changes whenever a record enters, changes or leaves.
    pub(crate) fn revision(&self) -> u32 {
        self.queue.revision()
    }

    /// The journal's numbers for the records that it lists and the queue still holds.
    pub(crate) fn kept_numbers(&self) -> impl Iterator<Item = NonZeroU8> {
        self.queue.slots().iter().filter_map(|slot| slot.kept_as)
    }

    /// The records that the journal lacks, or all that belong in it.
    pub(crate) fn to_keep(&self, all: bool) -> impl Iterator<Item = Record<'_>> {
        let is_wanted = move |slot: &Slot| !slot.is_own_health() && (all || slot.kept_as.is_none());
        let wanted = self.queue.slots().iter().enumerate().filter(move |(_, slot)| is_wanted(slot));
        wanted.filter_map(|(index, _)| self.queue.record(index)).map(Record::sealed)
    }

    /// Notes that the journal has been written. Records that `renumber` gives no number follow `last`, in the order
    /// of [`to_keep`](Self::to_keep). Returns the highest number.
    pub(crate) fn note_kept(&mut self, renumber: &dyn Fn(NonZeroU8) -> Option<NonZeroU8>, mut last: u8) -> u8 {
        for slot in self.queue.slots_mut().iter_mut().filter(|slot| !slot.is_own_health()) {
            slot.kept_as = slot.kept_as.and_then(renumber).or_else(|| {
                last += 1;
                NonZeroU8::new(last)
            });
        }
        last
    }

    /// Sets whether neighbours' partial results are sealed against merging as they arrive.
    pub(crate) fn seal_arrivals(&mut self, seals: bool) {
        self.seals_arrivals = seals;
    }

    /// Adds a record from the journal at boot. It is not merged, so that the journal's order holds.
    pub(crate) fn restore(&mut self, now: Instant, record: Record<'_>) -> Option<()> {
        no_later_than(&mut self.wake, now);
        self.queue.push(record, Handling { due: now, routing: Routing::Auto, targets: ALL_TARGETS }, 0)
    }

    /// Removes a restored record that had left, by a later entry of the journal.
    pub(crate) fn forget(&mut self, index: usize) -> Option<()> {
        (index < self.len()).then(|| self.queue.remove(index))
    }
}
