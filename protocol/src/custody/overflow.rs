//! Moving records between the queue and a host that has more room.

use super::{Custody, Handling};
use crate::wire::record::Record;

impl Custody {
    pub(crate) fn records(&self) -> impl Iterator<Item = Record<'_>> {
        (0..).map_while(|index| self.queue.record(index))
    }

    /// Removes the oldest record that `keep` takes. The records of the SEND in flight stay, since its ACK counts them.
    pub(crate) fn offload<T>(&mut self, keep: impl Fn(Record<'_>) -> Option<T>) -> Option<T> {
        if !self.queue.is_fuller_than(2) {
            return None;
        }
        let sending = self.in_flight.as_ref().map_or(0, |in_flight| in_flight.records);
        let (index, kept) =
            self.records().enumerate().skip(sending).find_map(|(index, record)| Some((index, keep(record)?)))?;
        self.queue.remove(index);
        Some(kept)
    }

    pub(crate) fn reload(&mut self, record: Record<'_>, handling: Handling) -> Option<()> {
        if self.queue.is_fuller_than(4) { None } else { self.push(record, handling) }
    }
}
