//! The nodes that send through this one, and when each is due.

use heapless::Vec;

use super::{
    price,
    slots::{self, OWN_PERIOD, Series},
};
use crate::{
    NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    link::ONE,
    wire::sleep::SlotHead,
};

/// Children that get slots of their own. Any more make do with the common slots, and soon prefer another parent.
const MAX_CHILDREN: usize = 24;
/// The furthest ahead that an appointment can lie, given the 16 bits of its number.
pub(super) const MAX_APPOINTMENT: Ticks = 60 * 60 * TICKS_PER_SECOND;
/// A child with no appointment is kept for longer than it takes to send its next status.
const QUIET_LIFETIME: Ticks = 35 * 60 * TICKS_PER_SECOND;
/// A child that misses its appointment by this much has another parent, or is dead.
const OVERDUE: Ticks = 90 * TICKS_PER_SECOND;

#[derive(Debug, Clone)]
struct Child {
    id: NodeId,
    tries: u8,
    subtree: u8,
    /// Until then we listen in its own slots, for a retry or for more.
    sending_until: Ticks,
    /// When it will next begin to send. Without an appointment, when it was last heard.
    due: Ticks,
    has_appointment: bool,
}

impl Child {
    fn expiry(&self) -> Ticks {
        self.due + if self.has_appointment { OVERDUE } else { QUIET_LIFETIME }
    }

    /// The first time at or after `from` at which we listen for it.
    fn next_slot(&self, parent: NodeId, from: Ticks) -> Option<Ticks> {
        let within = |from: Ticks, until: Ticks| {
            (from < until).then(|| Series::Own(self.id).next_here(parent, from)).filter(|at| *at < until)
        };
        within(from, self.sending_until).or_else(|| {
            self.has_appointment.then(|| within(from.max(self.due), self.due + slots::patience(self.tries)))?
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct Children(Vec<Child, MAX_CHILDREN>);

impl Children {
    /// Notes a child's packet, which began at this time.
    pub(super) fn hear(&mut self, began: Ticks, id: NodeId, head: SlotHead) {
        let listen = match head {
            SlotHead { has_more: true, .. } => slots::patience(head.tries),
            SlotHead { will_retry: true, .. } => slots::lingering(head.tries),
            _ => 0,
        };
        let appointment = head.appointment.map(|number| slots::own_slot_start(number, began));
        let child = Child {
            id,
            tries: head.tries,
            subtree: head.subtree,
            sending_until: slots::own_slot_start(slots::own_slot_number(began as u32), began) + OWN_PERIOD + listen,
            due: appointment.unwrap_or(began),
            has_appointment: appointment.is_some(),
        };
        self.remove(id);
        let _ = self.0.push(child);
    }

    pub(super) fn remove(&mut self, id: NodeId) {
        self.0.retain(|child| child.id != id);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The next slot in which any child may send.
    pub(super) fn next_slot(&self, parent: NodeId, from: Ticks, before: Ticks) -> Option<Ticks> {
        let is_near = |child: &&Child| from < child.sending_until || child.due < before;
        self.0.iter().filter(is_near).filter_map(|child| child.next_slot(parent, from)).min()
    }

    /// The first appointment that is still to come.
    pub(super) fn next_appointment(&self, now: Ticks) -> Option<Ticks> {
        self.0.iter().filter(|child| child.has_appointment && child.due > now).map(|child| child.due).min()
    }

    /// The nodes that send through this one, itself included.
    pub(super) fn subtree(&self) -> u8 {
        self.0.iter().fold(1, |sum, child| sum.saturating_add(child.subtree))
    }

    /// What listening to them and answering them costs in each wave.
    pub(super) fn load(&self) -> u32 {
        self.0.iter().map(|child| price::of_child(u32::from(child.tries) * ONE / 2)).sum()
    }

    pub(super) fn audit(&mut self, now: Ticks) {
        let longest = slots::patience(SlotHead::MAX_TRIES) + OWN_PERIOD;
        self.0.retain(|child| {
            now < child.expiry() && child.due <= now + MAX_APPOINTMENT + OVERDUE && child.sending_until <= now + longest
        });
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Children {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.0 = (0..chaos.rng.usize(..=MAX_CHILDREN))
            .map(|_| Child {
                id: chaos.node(),
                tries: chaos.rng.u8(..),
                subtree: chaos.rng.u8(..),
                sending_until: chaos.ticks(),
                due: chaos.ticks(),
                has_appointment: chaos.rng.bool(),
            })
            .collect();
    }
}
