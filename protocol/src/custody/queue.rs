//! The records in a node's custody, oldest first.

use core::num::NonZeroU8;

use heapless::Vec;

use super::{interest_reserve::INTEREST_RESERVE_SLOTS, target_reserve::TARGET_RESERVE_SLOTS};
use crate::{
    Instant, InterestTag, Routing,
    routing::{ALL_TARGETS, RouteQuery, Targets},
    wire::record::{OPEN, Record, RecordId, SEALED},
};

/// Records that a node can hold. More would ride out a longer outage, at 32 bytes of RAM each.
pub(super) const SLOTS: usize = 96;
/// Room for the records' bodies. A reading takes two or three bytes, and a health report some twenty.
const BODY_BYTES: usize = 768;
/// The expected size of a body, for estimating how many more records would fit.
const USUAL_BODY: usize = 4;
/// Slots beyond the usual room, which keep full queues from deadlocking.
const RESERVE_SLOTS: usize = TARGET_RESERVE_SLOTS + INTEREST_RESERVE_SLOTS;
/// The most records that the queue ever holds.
pub(crate) const CAPACITY: usize = SLOTS + RESERVE_SLOTS;

/// How a record is to travel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Handling {
    /// The record waits until then for others to share its frame.
    pub(crate) due: Instant,
    pub(crate) routing: Routing,
    pub(crate) targets: Targets,
}

#[derive(Debug, Clone)]
pub(super) struct Slot {
    pub(super) id: RecordId,
    pub(super) due: Instant,
    pub(super) routing: Routing,
    pub(super) targets: Targets,
    /// Whether some neighbour has taken a copy.
    pub(super) handed_on: bool,
    /// Numbers the received SEND that brought the record, for passive acknowledgement. 0 if there is none.
    pub(super) offer: u8,
    /// The token of the last SEND that carried the record.
    pub(super) token: Option<u16>,
    pub(super) hops: u8,
    /// The record's number in a device's journal. `None` until it is written there as it is now.
    pub(super) kept_as: Option<NonZeroU8>,
    form: u8,
    length: u8,
}

impl Slot {
    /// A record that has crossed no link is the node's own.
    pub(super) fn is_own(&self) -> bool {
        self.hops == 0
    }

    /// The node's own health reports are not worth keeping across a restart, since it makes new ones.
    pub(super) fn is_own_health(&self) -> bool {
        self.is_own() && self.id.tag == InterestTag::HEALTH
    }

    pub(super) fn query(&self) -> RouteQuery {
        RouteQuery { tag: self.id.tag, targets: self.targets }
    }
}

/// The bodies lie end to end, in the order of the slots.
#[derive(Debug, Default)]
pub(super) struct Queue {
    slots: Vec<Slot, CAPACITY>,
    bodies: Vec<u8, { BODY_BYTES + 8 * RESERVE_SLOTS }>,
    /// Goes up whenever a record enters, changes or leaves. It wraps.
    revision: u32,
}

impl Queue {
    pub(super) fn revision(&self) -> u32 {
        self.revision
    }

    pub(super) fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub(super) fn slots_mut(&mut self) -> &mut [Slot] {
        &mut self.slots
    }

    /// The least that the records take in a SEND: each has three bytes besides its body.
    pub(super) fn bytes_on_air(&self) -> usize {
        self.bodies.len() + 3 * self.slots.len()
    }

    /// How many more records of a usual size would fit.
    pub(super) fn free(&self) -> usize {
        SLOTS.saturating_sub(self.slots.len()).min(BODY_BYTES.saturating_sub(self.bodies.len()) / USUAL_BODY)
    }

    /// Adds a record, if there is room.
    pub(super) fn push(
        &mut self,
        record: Record<'_>,
        Handling { due, routing, targets }: Handling,
        offer: u8,
    ) -> Option<()> {
        if self.slots.is_full() {
            return None;
        }
        let Record { id, hops, form, body } = record;
        let length = body.len().try_into().ok()?;
        self.bodies.extend_from_slice(body).ok()?;
        self.revision = self.revision.wrapping_add(1);
        self.slots
            .push(Slot {
                id,
                due,
                routing,
                targets,
                handed_on: false,
                offer,
                token: None,
                hops,
                kept_as: None,
                form,
                length,
            })
            .ok()
    }

    pub(super) fn record(&self, index: usize) -> Option<Record<'_>> {
        let Slot { id, hops, form, length, .. } = *self.slots.get(index)?;
        Some(Record { id, hops, form, body: self.bodies.get(self.offset(index)..)?.get(..length.into())? })
    }

    /// Puts a record in the place of another, if there is room, to leave no later than `due`.
    pub(super) fn replace(&mut self, index: usize, record: Record<'_>, due: Instant) -> Option<()> {
        let (old, length) = (self.offset(index)..self.offset(index + 1), record.body.len().try_into().ok()?);
        if self.bodies.len() - old.len() + record.body.len() > BODY_BYTES {
            return None;
        }
        self.bodies.drain(old.clone());
        self.bodies.extend_from_slice(record.body).ok()?;
        self.bodies[old.start..].rotate_right(record.body.len());
        let (slot, Record { id, hops, form, .. }) = (&mut self.slots[index], record);
        // A changed record cannot acknowledge passively, since its senders would not recognize it. So `offer` is
        // cleared.
        *slot = Slot { id, due: slot.due.min(due), offer: 0, hops, kept_as: None, form, length, ..slot.clone() };
        self.revision = self.revision.wrapping_add(1);
        Some(())
    }

    /// A record as the SEND with this token is to carry it. A partial result that an earlier SEND carried is sealed
    /// first, since two copies may now exist.
    pub(super) fn outgoing(&mut self, index: usize, token: u16) -> Option<Record<'_>> {
        let slot = self.slots.get_mut(index)?;
        if slot.form == OPEN && slot.token.is_some_and(|earlier| earlier != token) {
            slot.form = SEALED;
        }
        self.record(index)
    }

    /// Moves a record forward to `place`, keeping the order of the others.
    pub(super) fn promote(&mut self, index: usize, place: usize) {
        let (start, end) = (self.offset(place), self.offset(index + 1));
        self.bodies[start..end].rotate_right(self.slots[index].length.into());
        self.slots[place..=index].rotate_right(1);
    }

    /// Notes that a neighbour has taken the first `count` records, for these targets.
    pub(super) fn hand_on(&mut self, count: usize, served: Targets) {
        for index in (0..count.min(self.slots.len())).rev() {
            self.slots[index].handed_on = true;
            self.clear_targets(index, served);
        }
    }

    /// Clears targets from a record, and removes it if none is left. Returns whether it was removed. A record that no
    /// neighbour has taken gets all targets back instead, so that it is not lost.
    pub(super) fn clear_targets(&mut self, index: usize, targets: Targets) -> bool {
        let slot = &mut self.slots[index];
        slot.targets &= !targets;
        if slot.targets == 0 && !slot.handed_on {
            slot.targets = ALL_TARGETS;
        }
        let is_done = slot.targets == 0;
        if is_done {
            self.remove(index);
        }
        is_done
    }

    pub(super) fn remove(&mut self, index: usize) {
        self.bodies.drain(self.offset(index)..self.offset(index + 1));
        self.slots.remove(index);
        self.revision = self.revision.wrapping_add(1);
    }

    /// Whether more than one part in `parts` of the slots, or of the room for bodies, is in use.
    pub(super) fn is_fuller_than(&self, parts: usize) -> bool {
        self.slots.len() > SLOTS / parts || self.bodies.len() > BODY_BYTES / parts
    }

    fn offset(&self, index: usize) -> usize {
        self.slots.iter().take(index).map(|slot| usize::from(slot.length)).sum()
    }
}
