//! Passive acknowledgement: a relay that broadcasts records onwards has shown that it took them, and saves the ACK.

use super::Custody;
use crate::{
    NodeId,
    routing::Targets,
    time::Millis,
    wire::{message::Ack, record::Records},
};

/// How long a relay holds back an ACK in the hope that its own SEND makes it needless. Well within the sender's wait.
pub(super) const ACK_DELAY: Millis = 40;

impl Custody {
    /// The ACK that an overheard SEND implies, if its sender is passing on all the records of our SEND in flight.
    ///
    /// The sender may hold a copy of the same record for other targets, which came by another route. That copy does not
    /// acknowledge ours.
    pub(crate) fn implied_ack(&self, from: NodeId, theirs: &Records<'_>, targets: Targets) -> Option<Ack> {
        let in_flight = self.in_flight.as_ref().filter(|in_flight| in_flight.to == from && in_flight.records > 0)?;
        let is_passed_on = |index| {
            let ours = self.queue.record(index).map(|record| record.one_hop_on());
            theirs.clone().any(|record| Some(record) == ours)
                && self.queue.slots()[index].targets & in_flight.serves & targets != 0
        };
        (0..in_flight.records).all(is_passed_on).then_some(Ack {
            token: in_flight.token,
            taken: in_flight.records as u8,
            full: false,
            pace: 0,
        })
    }

    /// Drops the held-back ACKs whose records are all in the SEND that is about to be broadcast.
    pub(super) fn drop_implied_acks(&mut self, records: usize) {
        let sent = self.queue.slots().iter().take(records);
        self.acks.retain(|owed| {
            let passed_on = sent.clone().filter(|slot| slot.offer == owed.offer).count();
            owed.held_until.is_none() || passed_on != usize::from(owed.ack.taken)
        });
    }
}
