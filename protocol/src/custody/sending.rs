//! The sending side of custody: filling a SEND, waiting for its ACK, and trying again.

use fastrand::Rng;

use super::{Custody, MAX_HOLD, ack_delay::MAX_TIMEOUT, fairness, queue::Slot};
use crate::{
    Instant, InterestTag, NodeId, Routing, TransmitOutcome,
    routing::{Batching, Decision, Hop, RouteQuery, Targets},
    time::{Millis, SECOND, earliest},
    timer::{about, clamp_timer, up_to},
    wire::{
        message::{Ack, SendHead},
        packet::Messages,
    },
};

/// The first retry waits up to this much longer, which separates two senders that cannot hear each other.
const FIRST_BACKOFF: Millis = 32;
/// The back-off doubles up to this. More would calm a crowded channel further, and starve a lossy link.
const MAX_BACKOFF: Millis = 512;
/// The pause after the radio failed.
const FAILURE_PAUSE: Millis = 2 * SECOND;
/// The pause after a neighbour had no room. Longer would leave its link idle once it has.
const FULL_PAUSE: Millis = SECOND / 2;
/// That pause doubles with each refusal, this many times, so that waiting nodes leave the full neighbour the airtime to
/// drain.
const MAX_DOUBLINGS: u8 = 4;
/// With this many bytes of records a SEND is full, so there is nothing to gain by waiting.
const FULL_SEND: usize = 69;
/// After this many SENDs in a row without an ACK from anyone, the node may not be heard at all, and begins to pause.
const UNHEARD: u16 = 96;
/// The pause grows by this with each further SEND. That costs frames for hours if the transmitter has broken, but at
/// the field's edge a node may need hundreds of SENDs to find the one weak link among its one-way links.
const UNHEARD_STEP: Millis = 8;
/// A node with no ACK since boot searches for this many SENDs without a pause, and then takes the longest. That is
/// enough to try some 60 neighbours twice.
const FIRST_SEARCH: u16 = 1024;
/// The longest pause, which is also how late the node may notice that it is heard again.
const UNHEARD_PAUSE: Millis = 16 * SECOND;

/// The SEND that waits for its ACK.
#[derive(Debug, Clone)]
pub(super) struct InFlight {
    pub(super) to: NodeId,
    pub(super) token: u16,
    /// How many records at the front of the queue it carries.
    pub(super) records: usize,
    pub(super) serves: Targets,
    /// The length of its routing header. With a longer one the same records might not fit.
    header: usize,
    attempts: u8,
    /// When the last attempt counts as unanswered. `None` while no attempt waits for its ACK.
    timeout: Option<Instant>,
}

/// Asks a scheme for the next hop, and also returns the scheme that answered; see
/// [`Scheme::next_hop`](crate::routing::Scheme::next_hop).
pub(crate) trait RouteLookup: FnMut(Routing, RouteQuery, Option<NodeId>) -> (Routing, Decision) {}

impl<F: FnMut(Routing, RouteQuery, Option<NodeId>) -> (Routing, Decision)> RouteLookup for F {}

impl Custody {
    /// The next SEND, if one is due.
    pub(crate) fn poll_send(&mut self, now: Instant, mut lookup: impl RouteLookup) -> Option<(Routing, Hop, Messages)> {
        if self.next_timeout().is_some() || self.pause.is_some_and(|until| now < until) {
            return None;
        }
        self.pause = None;
        self.fairness.paced_until.take_if(|until| *until <= now);
        let full_neighbours = self.full_neighbours.clone();
        let mut lookup =
            |routing, query, keep| full_neighbours.avoid(now, query, &mut |query| lookup(routing, query, keep));
        let next = self.retry(&mut lookup).or_else(|| self.begin(now, &mut lookup));
        self.wake = earliest([self.wake, full_neighbours.next_end(now)]);
        let (routing, hop, mut in_flight) = next?;
        let (crowded, scheme) = (self.fairness.crowded, routing.code());
        let head = SendHead { token: in_flight.token, receiver: hop.to, crowded, scheme, route: &hop.header.0 };
        let mut messages = Messages::default();
        head.write(&mut messages, |out| {
            self.fill(&mut in_flight, &hop, out);
            Some(())
        })?;
        if hop.overheard {
            self.drop_implied_acks(in_flight.records);
        }
        // A SEND in flight is the front of the queue, which a burst would reorder.
        (self.in_flight, self.burst) = (Some(in_flight), None);
        Some((routing, hop, messages))
    }

    /// Repeats the last SEND, if it failed and its next hop is still the same.
    fn retry(&mut self, lookup: &mut impl RouteLookup) -> Option<(Routing, Hop, InFlight)> {
        let (in_flight, first) = (self.in_flight.take()?, self.queue.slots().first()?);
        let (routing, Decision::Forward(hop)) = lookup(first.routing, first.query(), Some(in_flight.to)) else {
            return None;
        };
        ((hop.to, hop.serves, hop.header.0.len()) == (in_flight.to, in_flight.serves, in_flight.header))
            .then_some((routing, hop, in_flight))
    }

    /// Starts a SEND with the oldest record that is due and has a route.
    fn begin(&mut self, now: Instant, lookup: &mut impl RouteLookup) -> Option<(Routing, Hop, InFlight)> {
        let slots = self.queue.slots();
        self.wake = slots.iter().map(|slot| slot.due).chain(self.fairness.paced_until).filter(|due| *due > now).min();
        let (fills_a_send, mut waiting, mut index) = (self.queue.bytes_on_air() >= FULL_SEND, None, 0);
        let is_pacing = self.fairness.paced_until.is_some();
        let (routing, hop) = loop {
            let slot = self.queue.slots().get(index)?;
            let query = slot.query();
            if (slot.due <= now || fills_a_send) && waiting != Some(query) && !(is_pacing && fairness::is_paced(slot)) {
                match lookup(slot.routing, query, None) {
                    (routing, Decision::Forward(hop)) => break (routing, hop),
                    (_, Decision::Wait) => waiting = Some(query),
                    (_, Decision::Done) if self.queue.clear_targets(index, query.targets) => continue,
                    (_, Decision::Done) => {}
                }
            }
            index += 1;
        };
        self.queue.promote(index, 0);
        self.token = self.token.wrapping_add(1);
        let (to, token, serves, header) = (hop.to, self.token, hop.serves, hop.header.0.len());
        Some((routing, hop, InFlight { to, token, records: 1, serves, header, attempts: 0, timeout: None }))
    }

    /// Writes the records that are already in flight, and then any others that have the same next hop and fit.
    fn fill(&mut self, in_flight: &mut InFlight, hop: &Hop, out: &mut Messages) {
        let mut previous = None;
        for place in 0.. {
            let index = if place < in_flight.records { Some(place) } else { self.next_in_batch(place, hop) };
            let record = index.and_then(|index| self.queue.outgoing(index, in_flight.token));
            let written = record.and_then(|record| record.write(out, previous.replace(record.id)));
            let Some(index) = written.and(index) else {
                in_flight.records = place;
                return;
            };
            self.queue.slots_mut()[index].token = Some(in_flight.token);
            self.queue.promote(index, place);
        }
    }

    /// Chooses the record to put at `place` in a SEND: one that takes the fewest bytes after the one before, since it
    /// is of the same sample or both are health reports, or else the oldest.
    fn next_in_batch(&self, place: usize, hop: &Hop) -> Option<usize> {
        let slots = self.queue.slots();
        let (first, previous) = (slots.first()?, slots.get(place.checked_sub(1)?)?.id);
        let may_add_own = self.fairness.may_add_own(slots.get(..place)?);
        let goes_along = |(_, slot): &(usize, &Slot)| {
            let may_share = match &hop.batching {
                Batching::All => true,
                Batching::Also(tags) => slot.id.tag == first.id.tag || tags.contains(&slot.id.tag),
            };
            let has_same_targets =
                slot.routing == first.routing && slot.targets & hop.serves == first.targets & hop.serves;
            may_share && has_same_targets && (may_add_own || !fairness::is_paced(slot))
        };
        let mut candidates = slots.iter().enumerate().skip(place).filter(goes_along);
        let is_alike = |(_, slot): &(usize, &Slot)| {
            slot.id.tag == previous.tag && (slot.id.sample == previous.sample || slot.id.tag == InterestTag::HEALTH)
        };
        candidates.clone().find(is_alike).or_else(|| candidates.next()).map(|(index, _)| index)
    }

    /// Starts the wait for the ACK, or a pause, once the radio is done with the SEND.
    pub(crate) fn transmitted(&mut self, now: Instant, outcome: TransmitOutcome, rng: &mut Rng) {
        let Some(in_flight) = &mut self.in_flight else { return };
        let backoff = up_to(rng, (FIRST_BACKOFF << in_flight.attempts.min(8)).min(MAX_BACKOFF));
        in_flight.attempts = in_flight.attempts.saturating_add(1);
        match outcome {
            TransmitOutcome::Sent | TransmitOutcome::NoAck => {
                self.ack_delays.sent(now, in_flight.to, in_flight.token);
                in_flight.timeout = Some(now + self.ack_delays.timeout(in_flight.to) + backoff);
            }
            TransmitOutcome::ChannelBusy => self.pause = Some(now + backoff),
            TransmitOutcome::Failed => self.pause = Some(now + about(rng, FAILURE_PAUSE)),
        }
    }

    /// Releases the records that an ACK names. Returns whether the ACK was for the SEND in flight.
    pub(crate) fn acknowledged(&mut self, now: Instant, from: NodeId, ack: Ack, rng: &mut Rng) -> bool {
        self.ack_delays.acknowledged(now, from, ack.token);
        let Some(in_flight) = self.in_flight.take_if(|in_flight| (in_flight.to, in_flight.token) == (from, ack.token))
        else {
            return false;
        };
        (self.unanswered, self.was_heard) = (0, true);
        let routing = self.queue.slots().first().map_or(Routing::Auto, |slot| slot.routing);
        let taken = in_flight.records.min(ack.taken.into());
        self.fairness.acknowledged(now, ack, &self.queue, taken);
        self.queue.hand_on(taken, in_flight.serves);
        self.refusals = if ack.full && ack.taken == 0 { self.refusals.saturating_add(1) } else { 0 };
        self.pause = Some(now + if ack.full { about(rng, FULL_PAUSE << self.refusals.min(MAX_DOUBLINGS)) } else { 0 });
        self.back_off_if_full(now, routing, from, ack, rng);
        if ack.full {
            self.rotate_flows();
        }
        true
    }

    /// Returns the neighbour whose ACK is overdue, once for each attempt.
    pub(crate) fn handle_timeout(&mut self, now: Instant) -> Option<NodeId> {
        let in_flight = self.in_flight.as_mut()?;
        in_flight.timeout.take_if(|timeout| *timeout <= now)?;
        self.unanswered = self.unanswered.saturating_add(1);
        let pause = match self.was_heard {
            true => UNHEARD_PAUSE.min(UNHEARD_STEP * Millis::from(self.unanswered.saturating_sub(UNHEARD))),
            false if self.unanswered < FIRST_SEARCH => 0,
            false => UNHEARD_PAUSE,
        };
        self.pause = Some(now + pause);
        Some(in_flight.to)
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.in_flight.as_ref()?.timeout
    }

    pub(crate) fn next_send(&self) -> Option<Instant> {
        let send = if self.next_timeout().is_some() { None } else { self.pause.or(self.wake) };
        earliest(self.acks.iter().map(|owed| owed.held_until).chain([send]))
    }

    pub(crate) fn audit(&mut self, now: Instant) {
        self.queue.slots_mut().iter_mut().for_each(|slot| slot.due = slot.due.min(now + MAX_HOLD));
        self.duplicates.audit();
        self.fairness.audit(now);
        clamp_timer(&mut self.pause, now + UNHEARD_PAUSE);
        if let Some(in_flight) = &mut self.in_flight {
            clamp_timer(&mut in_flight.timeout, now + MAX_TIMEOUT + MAX_BACKOFF);
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Custody {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.queue.slots_mut().iter_mut().for_each(|slot| slot.due = chaos.instant());
        self.duplicates.scramble(chaos);
        self.repeats.scramble(chaos);
        self.full_neighbours.scramble(chaos);
        self.fairness.scramble(chaos);
        self.ack_delays.scramble(chaos);
        (self.unanswered, self.was_heard, self.refusals) = (chaos.rng.u16(..), chaos.rng.bool(), chaos.rng.u8(..));
        (self.token, self.pause, self.wake) = (chaos.rng.u16(..), chaos.timer(), chaos.timer());
        self.in_flight = chaos.rng.bool().then(|| InFlight {
            to: chaos.node(),
            serves: chaos.rng.u8(..),
            token: chaos.rng.u16(..),
            header: chaos.rng.usize(..16),
            records: chaos.rng.usize(..256),
            attempts: chaos.rng.u8(..),
            timeout: chaos.timer(),
        });
    }
}
