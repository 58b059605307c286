//! Custody between sleeping nodes and their parents. The MAC decides when to send, and may have a whole *burst* of
//! SENDs out at once, so a record's token says which SEND it is in.
//!
//! A *backlog* is the records whose time is long past, as after a gateway's outage. Fresh records go before it, and it
//! never fills a relay's queue, so that it never holds them up.

use super::{Custody, Handling, queue::Slot};
use crate::{
    Instant, InterestTag, NodeId, Routing, Stats,
    model::frame::count,
    routing::ALL_TARGETS,
    wire::{
        message::{Ack, Offer, SendHead},
        packet::Messages,
        record::{Record, RecordId},
        sleep::{MAX_BURST, Poll},
    },
};

/// With room for fewer records than this, a relay would soon have to turn a child away.
const FILLING_ROOM: usize = 32;
/// A backlog leaves this much room for fresh records. More would make a backlog drain more slowly.
const FRESH_ROOM: usize = 28;

/// The SENDs that are not yet acknowledged. Their tokens follow each other.
#[derive(Debug, Clone, Copy)]
pub(super) struct Burst {
    to: NodeId,
    tokens: Poll,
}

impl Burst {
    fn has(self, token: Option<u16>) -> bool {
        token.is_some_and(|token| token.wrapping_sub(self.tokens.first_token) < self.tokens.sends.into())
    }
}

/// A token that is far from this one, for a record that has been sent but is in no SEND now.
fn spent(token: u16) -> Option<u16> {
    Some(token ^ 0x8000)
}

impl Custody {
    pub(super) fn is_in_burst(&self, slot: &Slot) -> bool {
        self.burst.is_some_and(|burst| burst.has(slot.token))
    }

    /// The SENDs that await their ACK.
    pub(crate) fn burst(&self) -> Poll {
        self.burst.map(|burst| burst.tokens).unwrap_or_default()
    }

    /// Gives up on the ACKs that are out. Their records go again in new SENDs.
    pub(crate) fn end_burst(&mut self) {
        self.burst = None;
    }

    /// Whether any record is in no SEND of the burst.
    pub(crate) fn has_unsent(&self) -> bool {
        self.queue.slots().iter().any(|slot| !self.is_in_burst(slot))
    }

    /// When the first record falls due, leaving out routine health reports if they can wait for a wave.
    pub(crate) fn first_due(&self, is_routine: impl Fn(RecordId) -> bool) -> Option<Instant> {
        let waits = |slot: &Slot| slot.id.tag == InterestTag::HEALTH && is_routine(slot.id);
        self.queue.slots().iter().filter(|slot| !waits(slot)).map(|slot| slot.due).min()
    }

    /// Whether the queue should be emptied now, before children have to be turned away.
    pub(crate) fn is_filling(&self) -> bool {
        self.queue.free() < FILLING_ROOM
    }

    pub(crate) fn may_extend_burst(&self) -> bool {
        self.has_unsent() && usize::from(self.burst().sends) < MAX_BURST
    }

    /// Adds a SEND to the burst, if there are records and room for one. Its records are written by `write_last_send`.
    pub(crate) fn extend_burst(&mut self, to: NodeId) -> Option<()> {
        let mut burst = self.burst.take().filter(|burst| burst.to == to).unwrap_or_else(|| {
            self.in_flight = None;
            Burst { to, tokens: Poll { first_token: self.token.wrapping_add(1), sends: 0 } }
        });
        self.burst = Some(burst);
        if !self.may_extend_burst() {
            return None;
        }
        self.token = burst.tokens.first_token.wrapping_add(burst.tokens.sends.into());
        self.spend(self.token);
        burst.tokens.sends += 1;
        self.burst = Some(burst);
        Some(())
    }

    fn spend(&mut self, token: u16) {
        for slot in self.queue.slots_mut().iter_mut().filter(|slot| slot.token == Some(token)) {
            slot.token = spent(token);
        }
    }

    /// Writes the burst's last SEND: the records that it has carried before, and then as many others as fit.
    pub(crate) fn write_last_send(&mut self, out: &mut Messages, is_backlog: impl Fn(RecordId) -> bool) -> Option<()> {
        let Burst { to, tokens } = self.burst?;
        let token = tokens.tokens().last()?;
        let head = SendHead { token, receiver: to, crowded: false, scheme: Routing::Auto.code(), route: &[] };
        head.write(out, |out| {
            let mut previous = None;
            for place in 0.. {
                let Some(index) = self.next_record(place, token, previous, &is_backlog) else { break };
                let record = self.queue.outgoing(index, token)?;
                if record.write(out, previous.replace(record.id)).is_none() {
                    break;
                }
                self.queue.slots_mut()[index].token = Some(token);
                self.queue.promote(index, place);
            }
            Some(())
        })
    }

    /// Of the records from `place` on: a repeat first, then the fresh before the backlog, and of those one that shares
    /// its tag and sample with the last, which takes the fewest bytes.
    fn next_record(
        &self,
        place: usize,
        token: u16,
        previous: Option<RecordId>,
        is_backlog: impl Fn(RecordId) -> bool,
    ) -> Option<usize> {
        let rest = self.queue.slots().iter().enumerate().skip(place);
        if let Some((index, _)) = rest.clone().find(|(_, slot)| slot.token == Some(token)) {
            return Some(index);
        }
        let order = |(_, slot): &(usize, &Slot)| {
            let has_other_tag = previous.is_none_or(|previous| previous.tag != slot.id.tag);
            let has_other_sample = previous.is_none_or(|previous| previous.sample != slot.id.sample);
            (is_backlog(slot.id), has_other_tag, has_other_sample)
        };
        rest.filter(|(_, slot)| !self.is_in_burst(slot)).min_by_key(order).map(|(index, _)| index)
    }

    /// Releases the first `taken` records of a SEND of the burst. Returns whether there is such a SEND.
    pub(crate) fn release(&mut self, from: NodeId, token: u16, taken: u8) -> bool {
        if !self.burst.is_some_and(|burst| burst.to == from && burst.has(Some(token))) {
            return false;
        }
        for _ in 0..taken {
            let Some(index) = self.queue.slots().iter().position(|slot| slot.token == Some(token)) else { break };
            self.queue.remove(index);
        }
        // The rest must not be released by a second copy of the ACK.
        self.spend(token);
        true
    }

    /// Takes as many records of a sleeping node's SEND as there is room for. Also tells whether any was new.
    pub(crate) fn take_from_sleeper(
        &mut self,
        offer: &Offer<'_>,
        stats: &mut Stats,
        mut handling: impl FnMut(&Record<'_>) -> (Handling, bool),
    ) -> (Ack, bool) {
        let mut ack = Ack { token: offer.head.token, taken: 0, full: false, pace: 0 };
        let (repeated, mut has_new) = (self.repeats.taken(offer), false);
        for record in offer.records.clone().map(Record::one_hop_on) {
            let (handling, is_backlog) = handling(&record);
            if ack.taken < repeated || self.duplicates.contains(&record, ALL_TARGETS) {
                count(&mut stats.duplicates);
            } else if !(is_backlog && self.queue.free() < FRESH_ROOM) && self.enqueue(record, handling, 0).is_some() {
                self.duplicates.insert(&record, ALL_TARGETS);
                has_new = true;
            } else {
                count(&mut stats.refused);
                ack.full = true;
                break;
            }
            ack.taken += 1;
        }
        self.repeats.note(offer, ack.taken);
        (ack, has_new)
    }
}
