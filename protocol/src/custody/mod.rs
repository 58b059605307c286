//! A node's custody of records: it keeps each until the next hop has acknowledged it.
//!
//! One SEND is out at a time, and its records are the front of the queue. A retry may add records but never
//! reorders them, so the ACK of any attempt names a prefix of the queue.

mod duplicates;
mod queue;
mod sending;

use fastrand::Rng;
use heapless::Deque;

pub(crate) use self::queue::Handling;
use self::{
    duplicates::Duplicates,
    queue::{Queue, SLOTS},
    sending::Flight,
};
use crate::{
    Instant, NodeId, Stats,
    model::frame::count,
    time::{MINUTE, Millis, no_later_than},
    wire::{
        message::{Ack, Offer},
        record::{Record, RecordId},
    },
};

/// ACKs that can wait for the radio. One that finds no room is made up for when its SEND comes again.
const PENDING_ACKS: usize = 4;
/// No record waits for company for longer, whatever its interest allows: little more would be saved, and what waits
/// is lost if the node dies.
pub(crate) const MAX_HOLD: Millis = 5 * MINUTE;

pub(crate) struct Custody {
    queue: Queue,
    duplicates: Duplicates,
    acks: Deque<(NodeId, Ack), PENDING_ACKS>,
    flight: Option<Flight>,
    token: u16,
    /// No SEND goes out before this.
    pause: Option<Instant>,
    /// When a record next falls due.
    wake: Option<Instant>,
}

impl Custody {
    pub(crate) fn new(rng: &mut Rng) -> Self {
        Self {
            queue: Queue::default(),
            duplicates: Duplicates::default(),
            acks: Deque::new(),
            flight: None,
            token: rng.u16(..),
            pause: None,
            wake: None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.queue.slots().len()
    }

    /// The share of the queue that is free, out of 255.
    pub(crate) fn room(&self) -> u8 {
        (255 - self.len() * 255 / SLOTS) as u8
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = RecordId> {
        self.queue.slots().iter().map(|slot| slot.id)
    }

    /// Takes a record into custody, if there is room.
    pub(crate) fn push(&mut self, record: Record<'_>, handling: Handling) -> Option<()> {
        self.queue.push(record, handling).map(|()| no_later_than(&mut self.wake, handling.due))
    }

    /// Takes as many of a SEND's records as there is room for, and prepares the ACK.
    pub(crate) fn take(
        &mut self,
        offer: Offer<'_>,
        stats: &mut Stats,
        mut handling: impl FnMut(&Record<'_>) -> Handling,
    ) {
        let mut ack = Ack { token: offer.head.token, taken: 0, full: false };
        for record in offer.records.map(Record::one_hop_on) {
            if self.duplicates.contains(&record) {
                count(&mut stats.duplicates);
            } else if self.push(record, handling(&record)).is_some() {
                self.duplicates.insert(&record);
            } else {
                count(&mut stats.refused);
                ack.full = true;
                break;
            }
            ack.taken += 1;
        }
        let _ = self.acks.push_back((offer.from, ack));
    }

    pub(crate) fn poll_ack(&mut self) -> Option<(NodeId, Ack)> {
        self.acks.pop_front()
    }
}
