//! The records in a node's custody, oldest first.

use heapless::Vec;

use crate::{
    Instant, Routing,
    wire::record::{Record, RecordId},
};

/// Records that a node can hold. More would ride out a longer outage, at 24 bytes of RAM each.
pub(super) const SLOTS: usize = 128;
/// Room for their bodies. A reading takes two or three bytes, and a health report some twenty.
const BODY_BYTES: usize = 768;
/// Relayed records leave this many slots, and four bytes for each, to the node's own samples: a neighbour that is
/// turned away keeps its records, but a sample that finds no room is lost.
const RESERVED: usize = 32;

/// How a record is to travel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Handling {
    /// It waits for company until then.
    pub(crate) due: Instant,
    pub(crate) routing: Routing,
}

#[derive(Debug, Clone)]
pub(super) struct Slot {
    pub(super) id: RecordId,
    pub(super) due: Instant,
    pub(super) routing: Routing,
    hops: u8,
    form: u8,
    length: u8,
}

/// The bodies lie end to end, in the order of the slots.
#[derive(Debug, Default)]
pub(super) struct Queue {
    slots: Vec<Slot, SLOTS>,
    bodies: Vec<u8, BODY_BYTES>,
}

impl Queue {
    pub(super) fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub(super) fn deadlines_mut(&mut self) -> impl Iterator<Item = &mut Instant> {
        self.slots.iter_mut().map(|slot| &mut slot.due)
    }

    /// Adds a record, if there is room. One that has crossed no link is the node's own.
    pub(super) fn push(&mut self, record: Record<'_>, Handling { due, routing }: Handling) -> Option<()> {
        let reserved = if record.hops == 0 { 0 } else { RESERVED };
        if self.slots.len() + reserved >= SLOTS || self.bodies.len() + record.body.len() + 4 * reserved > BODY_BYTES {
            return None;
        }
        let Record { id, hops, form, body } = record;
        let length = body.len().try_into().ok()?;
        self.bodies.extend_from_slice(body).ok()?;
        self.slots.push(Slot { id, due, routing, hops, form, length }).ok()
    }

    pub(super) fn record(&self, index: usize) -> Option<Record<'_>> {
        let Slot { id, hops, form, length, .. } = *self.slots.get(index)?;
        Some(Record { id, hops, form, body: self.bodies.get(self.offset(index)..)?.get(..length.into())? })
    }

    /// Moves a record forward to `place`, keeping the order of the others.
    pub(super) fn promote(&mut self, index: usize, place: usize) {
        let (start, end) = (self.offset(place), self.offset(index + 1));
        self.bodies[start..end].rotate_right(self.slots[index].length.into());
        self.slots[place..=index].rotate_right(1);
    }

    pub(super) fn release_front(&mut self, count: usize) {
        self.bodies.drain(..self.offset(count));
        self.slots.drain(..count.min(self.slots.len()));
    }

    fn offset(&self, index: usize) -> usize {
        self.slots.iter().take(index).map(|slot| usize::from(slot.length)).sum()
    }
}
