//! Moving records between the queue and a host that has more room.

use heapless::Vec;

use super::{Custody, Handling, fairness::is_paced, queue::SLOTS};
use crate::{
    Instant,
    wire::record::{Record, RecordId},
};

/// The node's own readings move to and from a device's flash in batches of this many. Larger ones would pack better,
/// and leave less room for fresh records.
const BATCH: usize = 8;
/// A batch comes back only if the node's own readings then fill no more of the queue than this.
const MOST_RELOADED: usize = SLOTS / 4;
/// A batch leaves when fewer records than this would fit. Relayed records never take that room.
const LOW_ROOM: usize = SLOTS / 16;
/// A batch comes back only if this many usual records would fit: even one of the longest values then leaves
/// [`LOW_ROOM`], and so does not leave again at once.
const ROOM_FOR_BATCH: usize = 3 * BATCH + LOW_ROOM;

impl Custody {
    pub(crate) fn records(&self) -> impl Iterator<Item = Record<'_>> {
        (0..).map_while(|index| self.queue.record(index))
    }

    /// Removes the oldest record that `keep` takes. Those that are being sent stay.
    pub(crate) fn offload<T>(&mut self, keep: impl Fn(Record<'_>) -> Option<T>) -> Option<T> {
        if !self.queue.is_fuller_than(2) {
            return None;
        }
        let mut waiting = self.records().enumerate().filter(|(index, _)| !self.is_being_sent(*index));
        let (index, kept) = waiting.find_map(|(index, record)| Some((index, keep(record)?)))?;
        drop(waiting);
        self.queue.remove(index);
        Some(kept)
    }

    pub(crate) fn reload(&mut self, record: Record<'_>, handling: Handling) -> Option<()> {
        if self.queue.is_fuller_than(4) { None } else { self.push(record, handling) }
    }

    /// Whether a record is in a SEND that awaits its ACK. It must then stay, since the ACK only counts records.
    fn is_being_sent(&self, index: usize) -> bool {
        self.in_flight.as_ref().is_some_and(|in_flight| index < in_flight.records)
            || self.queue.slots().get(index).is_some_and(|slot| self.is_in_burst(slot))
    }

    fn own_readings(&self) -> usize {
        self.queue.slots().iter().filter(|slot| is_paced(slot)).count()
    }

    /// Whether a batch should leave for a device's flash.
    pub(crate) fn is_crowded(&self) -> bool {
        self.queue.free() < LOW_ROOM || self.own_readings() > MOST_RELOADED + BATCH
    }

    pub(crate) fn has_room_for_batch(&self) -> bool {
        self.queue.free() >= ROOM_FOR_BATCH
    }

    /// Whether a batch should come back from a device's flash.
    pub(crate) fn wants_batch(&self) -> bool {
        self.has_room_for_batch() && self.own_readings() + BATCH <= MOST_RELOADED
    }

    /// Gives `store` a batch of the node's own readings, the oldest by `time_of`, and removes them if it takes them.
    /// Returns their number.
    pub(crate) fn offload_oldest(
        &mut self,
        time_of: &dyn Fn(RecordId) -> Option<Instant>,
        store: &mut dyn FnMut(&[Record<'_>]) -> Option<()>,
    ) -> Option<usize> {
        let (slots, mut chosen) = (self.queue.slots(), Vec::<usize, BATCH>::new());
        let may_go = |index: &usize| is_paced(&slots[*index]) && !self.is_being_sent(*index);
        while let Some(oldest) = (0..slots.len())
            .filter(|index| may_go(index) && !chosen.contains(index))
            .min_by_key(|index| time_of(slots[*index].id))
            && chosen.push(oldest).is_ok()
        {}
        let records: Vec<_, BATCH> =
            chosen.iter().filter_map(|index| self.queue.record(*index)).map(Record::sealed).collect();
        (!records.is_empty()).then(|| store(&records))??;
        drop(records);
        (0..self.len()).rev().filter(|index| chosen.contains(index)).for_each(|index| self.queue.remove(index));
        Some(chosen.len())
    }
}
