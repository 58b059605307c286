//! The sending side of custody: filling a SEND, waiting for its ACK, and trying again.

use fastrand::Rng;

use super::{Custody, MAX_HOLD, queue::Slot};
use crate::{
    Instant, NodeId, Routing, TransmitOutcome,
    routing::Hop,
    time::{Millis, SECOND},
    timer::{about, rein_in, up_to},
    wire::{
        message::{Ack, SendHead},
        packet::Messages,
    },
};

/// How long an ACK may take: two serial lines and a slow disk's sync. One that comes later still counts.
const ACK_TIMEOUT: Millis = 120;
/// The first retry waits up to this much longer, which parts two senders that cannot hear each other.
const FIRST_BACKOFF: Millis = 32;
/// The back-off doubles up to this. More would calm a crowded channel further, and starve a lossy link.
const MAX_BACKOFF: Millis = 512;
/// The pause after a neighbour had no room, or the radio failed.
const LONG_PAUSE: Millis = 2 * SECOND;
/// With this many records a SEND is about full, so there is nothing to gain by waiting.
const FULL_SEND: usize = 10;

/// The SEND that is out.
#[derive(Debug, Clone)]
pub(super) struct Flight {
    to: NodeId,
    routing: Routing,
    token: u16,
    /// The length of its routing header. With a longer one the same records might not fit.
    header: usize,
    /// How many records at the front of the queue it carries.
    records: usize,
    attempts: u8,
    /// When the attempt that went on the air has failed.
    timeout: Option<Instant>,
}

impl Custody {
    /// The next SEND, if one is due. `route` gives the next hop for a scheme, and is told the receiver of the last
    /// attempt: a retry that goes elsewhere makes a duplicate if only the ACK was lost.
    pub(crate) fn poll_send(
        &mut self,
        now: Instant,
        mut route: impl FnMut(Routing, Option<NodeId>) -> Option<Hop>,
    ) -> Option<(Hop, Messages)> {
        if self.flight.as_ref().is_some_and(|flight| flight.timeout.is_some())
            || self.pause.is_some_and(|until| now < until)
        {
            return None;
        }
        self.pause = None;
        let retry = self.flight.take().and_then(|flight| Some((route(flight.routing, Some(flight.to))?, flight)));
        let (hop, mut flight) = match retry {
            Some((hop, flight)) if (hop.to, hop.header.0.len()) == (flight.to, flight.header) => (hop, flight),
            _ => self.begin(now, &mut route)?,
        };
        let head = SendHead { token: flight.token, receiver: hop.to, scheme: hop.scheme.code(), route: &hop.header.0 };
        let mut messages = Messages::default();
        head.write(&mut messages, |out| {
            self.fill(&mut flight, out);
            Some(())
        })?;
        self.flight = Some(flight);
        Some((hop, messages))
    }

    /// Starts a SEND with the oldest record that is due and has a route.
    fn begin(
        &mut self,
        now: Instant,
        route: &mut impl FnMut(Routing, Option<NodeId>) -> Option<Hop>,
    ) -> Option<(Hop, Flight)> {
        let slots = self.queue.slots();
        self.wake = slots.iter().map(|slot| slot.due).filter(|due| *due > now).min();
        let mut due = slots.iter().enumerate().filter(|(_, slot)| slot.due <= now || slots.len() >= FULL_SEND);
        let (index, routing, hop) =
            due.find_map(|(index, slot)| Some((index, slot.routing, route(slot.routing, None)?)))?;
        self.queue.promote(index, 0);
        self.token = self.token.wrapping_add(1);
        let flight = Flight {
            to: hop.to,
            routing,
            token: self.token,
            header: hop.header.0.len(),
            records: 1,
            attempts: 0,
            timeout: None,
        };
        Some((hop, flight))
    }

    /// Writes the flight's records, and then whatever else goes the same way and fits.
    fn fill(&mut self, flight: &mut Flight, out: &mut Messages) {
        let mut previous = None;
        for place in 0.. {
            let index = if place < flight.records { Some(place) } else { self.companion(place, flight.routing) };
            let record = index.and_then(|index| self.queue.record(index));
            let written = record.and_then(|record| record.write(out, previous.replace(record.id)));
            let Some(index) = written.and(index) else {
                flight.records = place;
                return;
            };
            self.queue.promote(index, place);
        }
    }

    /// The record to put at `place`: one of the same sample as the one before, which is cheapest, or else the oldest.
    fn companion(&self, place: usize, routing: Routing) -> Option<usize> {
        let slots = self.queue.slots();
        let previous = slots.get(place.checked_sub(1)?)?.id;
        let mut candidates = slots.iter().enumerate().skip(place).filter(|(_, slot)| slot.routing == routing);
        let is_alike = |(_, slot): &(usize, &Slot)| (slot.id.tag, slot.id.sample) == (previous.tag, previous.sample);
        candidates.clone().find(is_alike).or_else(|| candidates.next()).map(|(index, _)| index)
    }

    /// The radio is done with the SEND.
    pub(crate) fn transmitted(&mut self, now: Instant, outcome: TransmitOutcome, rng: &mut Rng) {
        let Some(flight) = &mut self.flight else { return };
        let backoff = up_to(rng, (FIRST_BACKOFF << flight.attempts.min(8)).min(MAX_BACKOFF));
        flight.attempts = flight.attempts.saturating_add(1);
        match outcome {
            TransmitOutcome::Sent | TransmitOutcome::NoAck => flight.timeout = Some(now + ACK_TIMEOUT + backoff),
            TransmitOutcome::ChannelBusy => self.pause = Some(now + backoff),
            TransmitOutcome::Failed => self.pause = Some(now + about(rng, LONG_PAUSE)),
        }
    }

    /// Lets go of the records that an ACK names. Tells whether it was for the SEND that is out.
    pub(crate) fn acknowledged(&mut self, now: Instant, from: NodeId, ack: Ack, rng: &mut Rng) -> bool {
        let Some(flight) = self.flight.take_if(|flight| (flight.to, flight.token) == (from, ack.token)) else {
            return false;
        };
        self.queue.release_front(flight.records.min(ack.taken.into()));
        self.pause = Some(now + if ack.full { about(rng, LONG_PAUSE) } else { 0 });
        true
    }

    /// Gives the neighbour whose ACK is overdue, once for each attempt.
    pub(crate) fn handle_timeout(&mut self, now: Instant) -> Option<NodeId> {
        let flight = self.flight.as_mut()?;
        flight.timeout.take_if(|timeout| *timeout <= now)?;
        self.pause = Some(now);
        Some(flight.to)
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.flight.as_ref()?.timeout
    }

    pub(crate) fn next_send(&self) -> Option<Instant> {
        if self.next_timeout().is_some() { None } else { self.pause.or(self.wake) }
    }

    pub(crate) fn audit(&mut self, now: Instant) {
        self.queue.deadlines_mut().for_each(|due| *due = (*due).min(now + MAX_HOLD));
        rein_in(&mut self.pause, now + LONG_PAUSE);
        if let Some(flight) = &mut self.flight {
            rein_in(&mut flight.timeout, now + ACK_TIMEOUT + MAX_BACKOFF);
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Custody {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.queue.deadlines_mut().for_each(|due| *due = chaos.instant());
        self.duplicates.scramble(chaos);
        (self.token, self.pause, self.wake) = (chaos.rng.u16(..), chaos.timer(), chaos.timer());
        self.flight = chaos.rng.choice(Routing::ALL).filter(|_| chaos.rng.bool()).map(|routing| Flight {
            to: chaos.node(),
            routing: *routing,
            token: chaos.rng.u16(..),
            header: chaos.rng.usize(..16),
            records: chaos.rng.usize(..256),
            attempts: chaos.rng.u8(..),
            timeout: chaos.timer(),
        });
    }
}
