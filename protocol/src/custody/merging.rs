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
    /// Merges a partial result into a queued one that it can join, or that has its samples already. `None` if the queue
    /// has neither.
    pub(super) fn merge(&mut self, record: &Record<'_>, handling: Handling) -> Option<()> {
        let new = record.partial()?;
        (0..self.slots().len()).find_map(|index| {
            let slot = &self.slots()[index];
            let is_alike = (slot.id.tag, slot.id.sample, slot.routing, slot.targets)
                == (record.id.tag, record.id.sample, handling.routing, handling.targets);
            // A record that has been in a SEND must not change, since the neighbour may have it.
            let held = (is_alike && slot.token.is_none()).then(|| self.record(index))??;
            let old = held.partial()?;
            // Keep the higher hop count. With the lower one, the sender would drop the result as a duplicate if it
            // looped back, and no copy would be left.
            let hops = held.hops.max(record.hops);
            if old.covers(&new) {
                self.slots_mut()[index].hops = hops;
                return Some(());
            }
            let both = old.merged(&new).filter(|_| (held.form, record.form) == (OPEN, OPEN))?;
            let id = RecordId { node: both.members.first(), ..held.id };
            self.replace(index, Record { id, hops, form: OPEN, body: &write_partial(&both)?.0 }, handling.due)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{super::duplicates::Duplicates, *};
    use crate::{
        Aggregate, InterestTag, Partial, Routing, Value,
        routing::ALL_TARGETS,
        testing::{at, id},
        wire::record::SEALED,
    };

    #[test]
    fn a_result_that_has_absorbed_its_copy_is_no_duplicate_to_the_sender_of_that_copy() {
        let body = write_partial(&Partial::new(Aggregate::Sum, id(7), Value::ZERO)).unwrap();
        let id = RecordId { tag: InterestTag(1), sample: 0, node: id(7) };
        let copy = |hops, form| Record { id, hops, form, body: &body.0 };
        let handling = Handling { due: at(0), routing: Routing::Auto, targets: ALL_TARGETS };
        let (mut sender, mut receiver) = (Duplicates::default(), Queue::default());

        sender.insert(&copy(3, OPEN), ALL_TARGETS);
        receiver.push(copy(1, SEALED), handling, 0).unwrap();
        receiver.merge(&copy(3, OPEN).one_hop_on(), handling).unwrap();
        assert_eq!(receiver.slots().len(), 1);
        assert!(!sender.contains(&receiver.record(0).unwrap().one_hop_on(), ALL_TARGETS));
    }
}
