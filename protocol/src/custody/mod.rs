//! A node's custody of records: it keeps each until the next hop has acknowledged it.
//!
//! One SEND is out at a time, and its records are the front of the queue. A retry may add records but never
//! reorders them, so the ACK of any attempt names a prefix of the queue.

mod ack_delay;
mod bursts;
mod duplicates;
mod fairness;
mod interest_reserve;
mod keeping;
mod merging;
mod overflow;
mod pace;
mod passive;
mod queue;
mod repeats;
mod sending;
mod target_reserve;

use fastrand::Rng;
use heapless::Vec;

use self::{
    ack_delay::AckDelays,
    bursts::Burst,
    duplicates::Duplicates,
    fairness::Fairness,
    queue::{Queue, SLOTS},
    repeats::Repeats,
    sending::InFlight,
    target_reserve::FullNeighbours,
};
pub(crate) use self::{
    pace::RateController,
    queue::{CAPACITY, Handling},
};
use crate::{
    Instant, InterestTag, NodeId, Routing, Stats,
    model::frame::count,
    routing::ALL_TARGETS,
    time::{MINUTE, Millis, is_due, no_later_than},
    wire::{
        message::{Ack, Offer},
        record::{Record, RecordId},
    },
};

/// ACKs that can wait for the radio. If there is no room for one, its SEND is retried and acknowledged then.
const PENDING_ACKS: usize = 4;
/// The longest that a record waits to share a frame, whatever its interest allows. Longer would save little, and what
/// waits is lost if the node dies.
pub(crate) const MAX_HOLD: Millis = 5 * MINUTE;

/// An ACK that waits for the radio.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OwedAck {
    pub(crate) to: NodeId,
    pub(crate) ack: Ack,
    pub(crate) routing: Routing,
    /// Equals `offer` in the queue slots of the records that this ACK is for.
    offer: u8,
    /// Until then the ACK is held back, since a broadcast SEND of ours may acknowledge the records passively.
    held_until: Option<Instant>,
}

pub(crate) struct Custody {
    queue: Queue,
    fairness: Fairness,
    duplicates: Duplicates,
    repeats: Repeats,
    full_neighbours: FullNeighbours,
    acks: Vec<OwedAck, PENDING_ACKS>,
    offers: u8,
    seals_arrivals: bool,
    in_flight: Option<InFlight>,
    ack_delays: AckDelays,
    burst: Option<Burst>,
    token: u16,
    /// SENDs in a row that got no ACK.
    unanswered: u16,
    /// Whether any SEND has had an ACK since boot.
    was_heard: bool,
    /// SENDs in a row of which the receiver took no record.
    refusals: u8,
    /// The interest and targets that were last moved to the front of the queue after a refusal.
    last_flow: u32,
    /// No SEND goes out before this.
    pause: Option<Instant>,
    /// When a record next falls due.
    wake: Option<Instant>,
}

impl Custody {
    pub(crate) fn new(rng: &mut Rng) -> Self {
        Self {
            queue: Queue::default(),
            fairness: Fairness::default(),
            duplicates: Duplicates::default(),
            repeats: Repeats::default(),
            full_neighbours: FullNeighbours::default(),
            acks: Vec::new(),
            offers: 0,
            seals_arrivals: false,
            in_flight: None,
            ack_delays: AckDelays::default(),
            burst: None,
            token: rng.u16(..),
            unanswered: 0,
            was_heard: false,
            refusals: 0,
            last_flow: 0,
            pause: None,
            wake: None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.queue.slots().len()
    }

    /// The share of the queue that is free, out of 255.
    pub(crate) fn room(&self) -> u8 {
        (255 - self.len().min(SLOTS) * 255 / SLOTS) as u8
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = RecordId> {
        self.queue.slots().iter().map(|slot| slot.id)
    }

    /// Takes one of the node's own records into custody, if there is room.
    pub(crate) fn push(&mut self, record: Record<'_>, handling: Handling) -> Option<()> {
        self.enqueue(record, handling, 0)
    }

    fn enqueue(&mut self, record: Record<'_>, mut handling: Handling, offer: u8) -> Option<()> {
        if handling.targets == 0 {
            handling.targets = ALL_TARGETS;
        }
        let record = if self.seals_arrivals && record.hops > 0 { record.sealed() } else { record };
        if self.queue.merge(&record, handling).is_none() {
            let may_enter = match record.hops {
                0 => self.queue.free() > 0,
                _ => {
                    fairness::may_relay(&self.queue)
                        || self.queue.has_target_reserve(handling)
                        || self.queue.has_interest_reserve(record.id.tag, handling)
                }
            };
            may_enter.then(|| self.queue.push(record, handling, offer))??;
        }
        no_later_than(&mut self.wake, handling.due);
        Some(())
    }

    /// Takes as many of a SEND's records as there is room for, and prepares the ACK. Tells whether any was new.
    pub(crate) fn take(
        &mut self,
        now: Instant,
        offer: &Offer<'_>,
        passive: bool,
        stats: &mut Stats,
        mut handling: impl FnMut(&Record<'_>) -> Handling,
    ) -> bool {
        self.offers = self.offers.wrapping_add(1).max(1);
        let mut ack = Ack { token: offer.head.token, taken: 0, full: false, pace: 0 };
        let (mut may_hold, mut has_new) = (passive, false);
        let repeated = self.repeats.taken(offer);
        for record in offer.records.clone().map(Record::one_hop_on) {
            let handling = handling(&record);
            if ack.taken < repeated || self.duplicates.contains(&record, handling.targets) {
                count(&mut stats.duplicates);
                may_hold = false;
            } else if self.enqueue(record, handling, self.offers).is_some() {
                self.duplicates.insert(&record, handling.targets);
                has_new = true;
            } else {
                count(&mut stats.refused);
                (ack.full, may_hold) = (true, false);
                break;
            }
            ack.taken += 1;
        }
        self.repeats.note(offer, ack.taken);
        ack.pace = self.fairness.offered(ack.full || offer.head.crowded);
        may_hold &= ack.pace == 0;
        let (routing, held_until) =
            (Routing::from_code(offer.head.scheme), may_hold.then_some(now + passive::ACK_DELAY));
        let _ = self.acks.push(OwedAck { to: offer.from, ack, routing, offer: self.offers, held_until });
        has_new
    }

    pub(crate) fn poll_ack(&mut self, now: Instant) -> Option<OwedAck> {
        let index = self.acks.iter().position(|owed| owed.held_until.is_none() || is_due(owed.held_until, now))?;
        Some(self.acks.remove(index))
    }

    /// Lets each record follow its interest's scheme. `auto` takes over when the interest, and so its routes, are gone.
    pub(crate) fn reroute(&mut self, routing_of: impl Fn(InterestTag) -> Routing) {
        for slot in self.queue.slots_mut() {
            let routing = routing_of(slot.id.tag);
            if slot.routing != routing {
                (slot.routing, slot.targets) = (routing, ALL_TARGETS);
            }
        }
    }
}
