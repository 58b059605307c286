//! Aggregation: partial results of one sample become one record while they wait.
//!
//! When an ACK is lost and the sender turns to another parent, two copies are on their way. If both were merged
//! further, the results would overlap, and no sink could add them up. So every copy after the first is *sealed*, and
//! nobody merges it. Any two sets of nodes are then nested or disjoint, and the gateway takes the largest.

use super::queue::{Handling, Queue};
use crate::wire::{
    partial::write_partial,
    record::{OPEN, Record, RecordId},
};

impl Queue {
    /// Takes a partial result into one that waits, if there is one that it can join or that has its samples already.
    pub(super) fn merge(&mut self, record: &Record<'_>, handling: Handling) -> Option<()> {
        let new = record.partial()?;
        (0..self.slots().len()).find_map(|index| {
            let slot = &self.slots()[index];
            let is_alike = (slot.id.tag, slot.id.sample, slot.routing, slot.targets)
                == (record.id.tag, record.id.sample, handling.routing, handling.targets);
            // What has been offered must stay as it is, since the neighbour may have it.
            let held = (is_alike && slot.token.is_none()).then(|| self.record(index))??;
            let old = held.partial()?;
            if old.covers(&new) {
                return Some(());
            }
            let both = old.merged(&new).filter(|_| (held.form, record.form) == (OPEN, OPEN))?;
            let (id, hops) = (RecordId { node: both.members.first(), ..held.id }, held.hops.max(record.hops));
            self.replace(index, Record { id, hops, form: OPEN, body: &write_partial(&both)?.0 }, handling.due)
        })
    }
}
