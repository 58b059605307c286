//! The last SEND of each recent sender, so that its retransmissions are recognized for certain.
//!
//! The duplicate cache cannot promise that: it overflows, and it must let a record pass whose hop count has run out. On
//! lossy links such a record would be doubled at every hop.

use heapless::Vec;

use crate::{
    NodeId,
    wire::{message::Offer, record::RecordId},
};

/// Senders that are remembered. Repeats come within a second, so few others get in between.
const SENDERS: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Send {
    from: NodeId,
    token: u16,
    /// The SEND's first record, since a token alone may be reused after a reboot or a wrap.
    first: Option<RecordId>,
}

impl Send {
    fn of(offer: &Offer<'_>) -> Self {
        Self { from: offer.from, token: offer.head.token, first: offer.records.clone().next().map(|record| record.id) }
    }
}

#[derive(Debug, Default)]
pub(super) struct Repeats(Vec<(Send, u8), SENDERS>);

impl Repeats {
    /// How many of a SEND's records were taken when it came before.
    pub(super) fn taken(&self, offer: &Offer<'_>) -> u8 {
        let send = Send::of(offer);
        self.0.iter().find(|(known, _)| *known == send).map_or(0, |(_, taken)| *taken)
    }

    pub(super) fn note(&mut self, offer: &Offer<'_>, taken: u8) {
        self.0.retain(|(known, _)| known.from != offer.from);
        self.0.truncate(SENDERS - 1);
        let _ = self.0.insert(0, (Send::of(offer), taken));
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Repeats {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        for (send, taken) in &mut self.0 {
            (send.from, send.token, *taken) = (chaos.node(), chaos.rng.u16(..), chaos.rng.u8(..));
        }
    }
}
