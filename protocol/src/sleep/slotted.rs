//! When a node sends to a parent that keeps slots.
//!
//! Each packet makes an *appointment* for the next wave, at which the parent listens in slots of this child's own. What
//! cannot wait for it goes in the slots that all children share.

use fastrand::Rng;

use super::{
    candidate::Candidate,
    children::MAX_APPOINTMENT,
    slots::{self, OWN_PERIOD, SLOT_GUARD, Series},
    window::{self, Window},
};
use crate::{
    NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    wire::sleep::SlotHead,
};

/// A BEACON's word that its sender keeps the fast slots holds for this long.
pub(super) const FAST_PROMISE: Ticks = 20 * TICKS_PER_SECOND;
/// With a wider guard, a frame would too often miss its slot, so the node first reads a beacon.
const MAX_SENDING_GUARD: Ticks = 4 * SLOT_GUARD;
/// A turn that moves forward by more than this is worth a packet to move the appointment.
const APPOINTMENT_SLACK: Ticks = TICKS_PER_SECOND;

/// What the node has for its parent.
#[derive(Debug, Clone, Copy)]
pub(super) struct Demand {
    /// When a record or a FETCH is first due.
    pub(super) due: Option<Ticks>,
    /// Whether there is anything to send at all.
    pub(super) has_any: bool,
    /// Whether it should not wait for an appointment that is near.
    pub(super) is_pressing: bool,
    /// The node's next turn in a wave.
    pub(super) turn: Option<Ticks>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Slot {
    pub(super) at: Ticks,
    pub(super) kind: SlotKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SlotKind {
    /// One for all children, in which the parent is sure to listen.
    Shared,
    /// One of the child's own, in which the parent listens unless it has already answered.
    Own,
    /// One of the child's own, in which the parent listens only if it heard a packet whose answer was lost.
    Guessed,
}

/// A packet that awaits its answer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Attempt {
    pub(super) to: NodeId,
    pub(super) slot: Slot,
    pub(super) head: SlotHead,
    /// The slot and the appointment, on the parent's clock.
    sent: u32,
    appointment: Option<u32>,
}

#[derive(Debug, Default)]
pub(super) struct Slotted {
    /// The start of the appointment that the parent has acknowledged, on its clock.
    appointment: Option<u32>,
    /// How long the parent listens from then.
    patience: Window,
    /// The slots in which it listens for more after the last packet, and their start on its clock.
    sequel: Option<(Window, u32, SlotKind)>,
    /// Whether the parent may not know of this node, or hold another appointment.
    must_call: bool,
    /// The shared slots are left alone until then.
    pause: Ticks,
}

impl Slotted {
    /// The state towards a parent that has yet to hear from this node.
    pub(super) fn new(is_parent: bool) -> Self {
        Self { must_call: is_parent, ..Self::default() }
    }

    /// When the appointment begins, on our clock.
    pub(super) fn appointment(&self, parent: Option<&Candidate>) -> Option<Ticks> {
        Some(parent?.clock.as_ref()?.ours(self.appointment?))
    }

    /// The next slot in which to send, at or after `from`.
    pub(super) fn next_slot(&self, id: NodeId, parent: &Candidate, demand: Demand, from: Ticks) -> Option<Slot> {
        let (clock, timing) = parent.clock.as_ref().zip(parent.beacon.timing)?;
        let own = |window: Window, start: u32, kind: SlotKind| {
            let slot = window.next_slot(start, clock.theirs(from + 1), |from| Series::Own(id).next(parent.id, from))?;
            Some(Slot { at: clock.ours(slot).max(from), kind })
        };
        let appointed = self.appointment.and_then(|start| own(self.patience, start, SlotKind::Own));
        let appointment = self.appointment(Some(parent)).filter(|_| appointed.is_some());
        let continued =
            self.sequel.filter(|_| demand.has_any).and_then(|(window, start, kind)| own(window, start, kind));

        let near = 2 * slots::length_of(timing.period);
        let is_late = |turn: &Ticks| appointment.is_none_or(|start| turn + APPOINTMENT_SLACK < start);
        let needs_appointment = demand.turn.filter(is_late).is_some_and(|turn| turn - from < MAX_APPOINTMENT);
        let due = if self.must_call || needs_appointment { Some(from) } else { demand.due };
        let waits = |due: &Ticks| !demand.is_pressing && appointment.is_some_and(|start| start < due.max(&from) + near);
        let shared = due.filter(|due| !waits(due)).and_then(|due| {
            let from = due.max(from).max(self.pause);
            let is_fast = timing.is_fast && from < parent.heard + FAST_PROMISE;
            let series = [
                Some(Series::AfterBeacon),
                timing.is_open.then_some(Series::Common(timing.period)),
                is_fast.then_some(Series::Fast),
            ];
            let at = series.into_iter().flatten().filter_map(|series| parent.next_slot(series, from)).min()?;
            Some(Slot { at, kind: SlotKind::Shared })
        });
        let first = [continued, appointed, shared].into_iter().flatten().min_by_key(|slot| slot.at)?;
        (clock.guard(first.at) <= MAX_SENDING_GUARD).then_some(first)
    }

    /// Begins a packet for this slot, with an appointment for `turn`.
    pub(super) fn attempt(&mut self, parent: &Candidate, slot: Slot, turn: Option<Ticks>, subtree: u8) -> Attempt {
        let turn = turn.filter(|turn| turn - slot.at < MAX_APPOINTMENT).map(|turn| turn.max(slot.at) + OWN_PERIOD);
        let appointment =
            parent.clock.as_ref().zip(turn).map(|(clock, turn)| clock.theirs(turn) & !(OWN_PERIOD as u32 - 1));
        let head = SlotHead {
            tries: parent.half_tries(),
            is_bursty: parent.is_bursty(),
            has_more: false,
            will_retry: slot.kind != SlotKind::Shared,
            subtree,
            appointment: appointment.map(slots::own_slot_number),
        };
        self.must_call = true;
        let sent = parent.clock.as_ref().map_or(0, |clock| clock.theirs(slot.at));
        Attempt { to: parent.id, slot, head, sent, appointment }
    }

    /// `refusal` is the pace in an ACK by which the parent has refused records. That moves the appointment.
    pub(super) fn answered(&mut self, attempt: &Attempt, refusal: Option<u8>) {
        let Attempt { slot, head, appointment, sent, .. } = *attempt;
        (self.appointment, self.patience, self.must_call) = (appointment, Window::patience(&head), false);
        (self.sequel, self.pause) =
            (head.has_more.then_some((self.patience, slots::next_own_period(sent), SlotKind::Own)), slot.at);
        if let Some(pause) = refusal.map(slots::refusal_pause) {
            self.appointment = Some(sent.wrapping_add(pause as u32));
            (self.sequel, self.pause) = (None, slot.at + pause + Ticks::from(self.patience.length));
        }
    }

    /// Siblings that collided in a shared slot must not all try the next, so each leaves out some at random.
    pub(super) fn unanswered(&mut self, attempt: &Attempt, parent: &Candidate, rng: &mut Rng) {
        let Some(timing) = parent.beacon.timing.filter(|_| attempt.slot.kind == SlotKind::Shared) else { return };
        if attempt.head.has_more {
            // If only the answer was lost, the parent now listens for more.
            self.sequel =
                Some((Window::lingering(&attempt.head), slots::next_own_period(attempt.sent), SlotKind::Guessed));
        }
        let is_fast = timing.is_fast && attempt.slot.at < parent.heard + FAST_PROMISE;
        let longest = if is_fast { 2 * TICKS_PER_SECOND } else { 2 * slots::length_of(timing.period) };
        self.pause = attempt.slot.at + rng.i64(0..longest * Ticks::from(parent.failures.clamp(2, 4)) / 4);
    }

    pub(super) fn audit(&mut self, now: Ticks, parent: Option<&Candidate>) {
        self.pause = self.pause.min(now + slots::refusal_pause(slots::MAX_PACE) + window::LONGEST);
        let clock = parent.and_then(|parent| parent.clock.as_ref());
        let lies_within = |start: u32, ahead: Ticks| {
            clock.is_some_and(|clock| (-window::LONGEST..=ahead + OWN_PERIOD).contains(&(clock.ours(start) - now)))
        };
        self.appointment.take_if(|start| !lies_within(*start, MAX_APPOINTMENT));
        self.sequel.take_if(|(_, start, _)| !lies_within(*start, 0));
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Slotted {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        *self = Self {
            appointment: chaos.rng.bool().then(|| chaos.rng.u32(..)),
            patience: Window::random(chaos),
            sequel: Some((Window::random(chaos), chaos.rng.u32(..), SlotKind::Own)),
            must_call: chaos.rng.bool(),
            pause: chaos.ticks(),
        };
    }
}
