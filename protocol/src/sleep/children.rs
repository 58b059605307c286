//! The nodes that send through this one, and when each is due.

use heapless::Vec;

use super::{
    price,
    slots::{self, OWN_PERIOD, Series},
    window::{self, Window},
};
use crate::{
    NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    link::ONE,
    wire::{message::Ack, sleep::SlotHead},
};

/// Children that get slots of their own. Any others get through only in the shared slots, and soon prefer another parent.
const MAX_CHILDREN: usize = 24;
/// The furthest ahead that an appointment can lie, given the 16 bits of its number.
pub(super) const MAX_APPOINTMENT: Ticks = 60 * 60 * TICKS_PER_SECOND;
/// A child with no appointment is kept for longer than it takes to send its next status.
const QUIET_LIFETIME: Ticks = 35 * 60 * TICKS_PER_SECOND;
/// A child that misses its appointment by this much has another parent, or is dead.
const OVERDUE: Ticks = 90 * TICKS_PER_SECOND;

/// A child whose appointment is this near has records that should not wait for the next wave.
const NEAR: Ticks = 9 * TICKS_PER_SECOND;
/// The time that a child is given to send them, and on a link that fails in bursts.
const ARRIVAL_TIME: Ticks = TICKS_PER_SECOND;
const BURSTY_ARRIVAL_TIME: Ticks = 8 * TICKS_PER_SECOND;

#[derive(Debug, Clone)]
struct Child {
    id: NodeId,
    /// The SLOT of its last packet, and when that began.
    head: SlotHead,
    heard: Ticks,
    /// When it will next begin to send.
    appointment: Option<Ticks>,
    /// Packets in a row of which no record was taken.
    refusals: u8,
}

impl Child {
    fn expiry(&self) -> Ticks {
        self.appointment.map_or(self.heard + QUIET_LIFETIME, |due| due + OVERDUE)
    }

    /// The slots after its last packet, for more or for a repeat.
    fn sequel(&self) -> Window {
        match self.head {
            SlotHead { has_more: true, .. } => Window::patience(&self.head),
            SlotHead { will_retry: true, .. } => Window::lingering(&self.head),
            _ => Window::default(),
        }
    }

    /// The first time from `from` to `before` at which we listen for it.
    fn next_slot(&self, parent: NodeId, from: Ticks, before: Ticks) -> Option<Ticks> {
        let within = |window: Window, start: u32| {
            let slot = window.next_slot(start, from as u32, |from| Series::Own(self.id).next(parent, from))?;
            Some(from + Ticks::from(slot.wrapping_sub(from as u32)))
        };
        let is_recent = from - self.heard <= window::LONGEST + OWN_PERIOD;
        let sequel = is_recent.then(|| within(self.sequel(), slots::next_own_period(self.heard as u32))).flatten();
        let due = self.appointment.filter(|due| *due < before);
        sequel.into_iter().chain(due.and_then(|due| within(Window::patience(&self.head), due as u32))).min()
    }

    /// When the records that it is sending now, or in the next seconds, will have come.
    fn arrival(&self, now: Ticks) -> Option<Ticks> {
        let patience = Ticks::from(Window::patience(&self.head).length);
        let wait = if self.head.is_bursty { BURSTY_ARRIVAL_TIME } else { ARRIVAL_TIME };
        if self.head.has_more && now < self.heard + patience {
            return Some(now + wait);
        }
        self.appointment.filter(|due| (-patience..NEAR).contains(&(due - now))).map(|due| due.max(now) + wait)
    }
}

#[derive(Debug, Default)]
pub(super) struct Children(Vec<Child, MAX_CHILDREN>);

impl Children {
    /// Notes a child's packet, which began at this time.
    pub(super) fn hear(&mut self, began: Ticks, id: NodeId, head: SlotHead) {
        let appointment = head.appointment.map(|number| slots::own_slot_start(number, began));
        match self.0.iter_mut().find(|child| child.id == id) {
            Some(child) => (child.head, child.heard, child.appointment) = (head, began, appointment),
            None => drop(self.0.push(Child { id, head, heard: began, appointment, refusals: 0 })),
        }
    }

    /// Notes the ACK for a child's packet. If it refuses records, it gets a pace that tells the child when to try again.
    pub(super) fn acknowledge(&mut self, id: NodeId, ack: &mut Ack) {
        let Some(child) = self.0.iter_mut().find(|child| child.id == id) else {
            ack.pace = if ack.full { slots::MAX_PACE } else { 0 };
            return;
        };
        child.refusals = if ack.full && ack.taken == 0 { child.refusals.min(slots::MAX_PACE - 1) + 1 } else { 0 };
        if ack.full {
            ack.pace = child.refusals;
            child.appointment = Some(child.heard + slots::refusal_pause(ack.pace));
            (child.head.has_more, child.head.will_retry) = (false, true);
        }
    }

    /// When the records that children are sending now, or in the next seconds, will have come.
    pub(super) fn next_arrival(&self, now: Ticks) -> Option<Ticks> {
        self.0.iter().filter_map(|child| child.arrival(now)).min()
    }

    pub(super) fn remove(&mut self, id: NodeId) {
        self.0.retain(|child| child.id != id);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The next slot in which any child may send.
    pub(super) fn next_slot(&self, parent: NodeId, from: Ticks, before: Ticks) -> Option<Ticks> {
        self.0.iter().filter_map(|child| child.next_slot(parent, from, before)).min()
    }

    /// The first appointment that is still to come.
    pub(super) fn next_appointment(&self, now: Ticks) -> Option<Ticks> {
        self.0.iter().filter_map(|child| child.appointment).filter(|due| *due > now).min()
    }

    /// The nodes that send through this one, itself included.
    pub(super) fn subtree(&self) -> u8 {
        self.0.iter().fold(1, |sum, child| sum.saturating_add(child.head.subtree))
    }

    /// What listening to them and answering them costs in each wave.
    pub(super) fn load(&self) -> u32 {
        self.0.iter().map(|child| price::of_child(u32::from(child.head.tries) * ONE / 2)).sum()
    }

    pub(super) fn audit(&mut self, now: Ticks) {
        let latest = now + MAX_APPOINTMENT + QUIET_LIFETIME;
        self.0.retain(|child| child.heard <= now && (now..latest).contains(&child.expiry()));
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Children {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.0 = (0..chaos.rng.usize(..=MAX_CHILDREN))
            .map(|_| Child {
                id: chaos.node(),
                head: SlotHead {
                    tries: chaos.rng.u8(..=SlotHead::MAX_TRIES),
                    is_bursty: chaos.rng.bool(),
                    has_more: chaos.rng.bool(),
                    will_retry: chaos.rng.bool(),
                    subtree: chaos.rng.u8(..),
                    appointment: None,
                },
                heard: chaos.ticks(),
                appointment: chaos.rng.bool().then(|| chaos.ticks()),
                refusals: chaos.rng.u8(..),
            })
            .collect();
    }
}
