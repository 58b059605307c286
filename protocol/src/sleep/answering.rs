//! How a station behind a dongle serves sleeping children: a sink, or a Linux node.
//!
//! It cannot time its frames, so it speaks only when a child has asked and is listening. That wait is the dearest thing
//! that a child does, so its SENDs get no ACK each: one answer to a POLL acknowledges the whole burst.

use heapless::Vec;

use crate::{
    NodeId,
    wire::sleep::{Fate, Fetch, MAX_BURST, Poll, Receipts},
};

/// Requests that can wait for the radio. An older one would be answered after its sender has stopped listening.
const MAX_REQUESTS: usize = 4;
/// A SEND is remembered for this many audits, which is two minutes. Its sender polls within seconds.
const REMEMBERED_AUDITS: u8 = 12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Request {
    Poll(Poll),
    Fetch(Fetch),
}

/// One boot of a sleeping node. Its tokens mean nothing in another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sleeper {
    pub(crate) id: NodeId,
    pub(crate) salt: u32,
}

#[derive(Debug, Clone, Copy)]
struct Known {
    from: Sleeper,
    token: u16,
    fate: Fate,
    audits: u8,
}

/// `N` is the number of SENDs that are remembered. One that is forgotten too soon is sent again.
#[derive(Debug, Default)]
pub(crate) struct Answering<const N: usize> {
    sends: Vec<Known, N>,
    requests: Vec<(Sleeper, Request), MAX_REQUESTS>,
}

impl<const N: usize> Answering<N> {
    /// Notes what has become of a SEND.
    pub(crate) fn note(&mut self, from: Sleeper, token: u16, fate: Fate) {
        // A sleeper's tokens rise, so those outside a burst's reach are done with, and must not match after a wrap.
        let is_near = |known: &Known| {
            (1..MAX_BURST as u16).contains(&token.wrapping_sub(known.token).cast_signed().unsigned_abs())
        };
        self.sends.retain(|known| known.from.id != from.id || (known.from == from && is_near(known)));
        if self.sends.is_full() {
            self.sends.remove(0);
        }
        let _ = self.sends.push(Known { from, token, fate, audits: 0 });
    }

    /// Notes that the records of a SEND are synced, unless it has been forgotten meanwhile.
    pub(crate) fn settle(&mut self, from: Sleeper, token: u16, fate: Fate) {
        if let Some(known) = self.sends.iter_mut().find(|known| (known.from, known.token) == (from, token)) {
            known.fate = fate;
        }
    }

    /// Forgets old SENDs, so that none is taken for a later one with the same token.
    pub(crate) fn audit(&mut self) {
        self.sends.retain_mut(|known| {
            known.audits += 1;
            known.audits < REMEMBERED_AUDITS
        });
    }

    pub(crate) fn request(&mut self, from: Sleeper, request: Request) {
        self.requests.retain(|(asker, _)| asker.id != from.id);
        if self.requests.is_full() {
            self.requests.remove(0);
        }
        let _ = self.requests.push((from, request));
    }

    /// The newest request, whose sender is the most likely to be still listening.
    pub(crate) fn poll_request(&mut self) -> Option<(Sleeper, Request)> {
        self.requests.pop()
    }

    pub(crate) fn receipts(&self, to: Sleeper, poll: Poll) -> Receipts {
        let fate = |token| {
            let known = self.sends.iter().find(|known| (known.from, known.token) == (to, token));
            known.map_or(Fate::Unknown, |known| known.fate)
        };
        Receipts { first_token: poll.first_token, fates: poll.tokens().map(fate).collect() }
    }
}
