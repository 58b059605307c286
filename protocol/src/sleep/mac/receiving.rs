//! What a node does with the packets of its sleeping neighbours, and with the answers to its own.

use super::{Answer, Awaited, SleepMac, State};
use crate::{
    Destination, Node, NodeId,
    device::{TICKS_PER_SECOND, Ticks, instant},
    link::ONE,
    sleep::{
        candidate::UNKNOWN_INBOUND,
        parents::Hearing,
        slots::{ANSWER_DELAY, Series},
        slotted::SlotKind,
    },
    wire::{
        codec::Reader,
        message::{Ack, Offer, SendHead, kind},
        packet::Packet,
        record::Records,
        sleep::{Beacon, Fate, Fetch, Page, Receipts, SlotHead},
    },
};

/// The first guess at the link from a station behind a dongle. It is hopeful, since a few POLLs replace it.
const DONGLE_INBOUND: u32 = ONE * 3 / 4;
/// An answer in a slot lies within this time of where it should.
const ANSWER_TOLERANCE: Ticks = TICKS_PER_SECOND / 1_000;

fn find(packet: &Packet, wanted: u8) -> Option<Reader<'_>> {
    packet.messages().find(|(kind, _)| *kind == wanted).map(|(_, body)| body)
}

impl SleepMac {
    /// Acts on a packet whose frame began at `began`. `None` if it is not one of this MAC's.
    pub(crate) fn hear(&mut self, node: &mut Node, now: Ticks, began: Ticks, packet: &Packet) -> Option<()> {
        let (kind, body) = packet.messages().next()?;
        let is_unicast = packet.destination != Destination::Broadcast;
        match kind {
            kind::SLOT if is_unicast => self.hear_child(node, now, began, packet, SlotHead::read(body)?),
            kind::BEACON => self.hear_beacon(node, now, began, packet, Beacon::read(body)?),
            kind::PAGE if is_unicast => self.hear_page(node, now, began, packet, Page::read(body)?),
            _ => return None,
        };
        self.update_route(node, now);
        Some(())
    }

    fn hear_child(&mut self, node: &mut Node, now: Ticks, began: Ticks, packet: &Packet, head: SlotHead) -> Option<()> {
        let from = packet.source;
        // An exchange of our own goes first. The child tries again.
        if !matches!(self.state, State::Idle | State::Listening { awaited: Awaited::Anyone | Awaited::Beacon(_), .. }) {
            return None;
        }
        self.children.hear(began, from, head);
        let answer = match (find(packet, kind::FETCH), find(packet, kind::SEND)) {
            (Some(body), _) => Answer::Page(Fetch::read(body)?),
            (None, Some(body)) => {
                let (head, records) = SendHead::read(body)?;
                let offer = Offer { from, head, records: Records::new(records)? };
                let mut ack = node.take_from_sleeper(instant(now), &offer);
                self.children.acknowledge(from, &mut ack);
                Answer::Beacon(Some(ack))
            }
            (None, None) => Answer::Beacon(None),
        };
        self.state = State::Answering { to: from, at: began + ANSWER_DELAY, answer };
        Some(())
    }

    /// Whether a packet answers the one that we have just sent. If so, the listen is over, and the try counts as good.
    fn take_answer(&mut self, began: Ticks, packet: &Packet) -> Option<Awaited> {
        let State::Listening { awaited, .. } = self.state else { return None };
        let from = Some(packet.source).filter(|_| packet.destination != Destination::Broadcast)?;
        match awaited {
            Awaited::Answer(attempt) => {
                let is_timely = (began - attempt.slot.at - ANSWER_DELAY).abs() <= ANSWER_TOLERANCE;
                let parent = self.parents.get_mut(from).filter(|_| is_timely && attempt.to == from)?;
                match attempt.slot.kind {
                    SlotKind::Guessed => parent.count_guessed_answer(),
                    SlotKind::Shared | SlotKind::Own => parent.count_answer(began),
                }
            }
            Awaited::Polled { since } => {
                self.polling.exchange.as_ref().filter(|exchange| exchange.station() == Some(from))?;
                self.polling.answered_after(began - since);
            }
            _ => return None,
        }
        self.state = State::Idle;
        Some(awaited)
    }

    fn hear_beacon(
        &mut self,
        node: &mut Node,
        now: Ticks,
        began: Ticks,
        packet: &Packet,
        beacon: Beacon,
    ) -> Option<()> {
        let from = packet.source;
        let answered = self.take_answer(began, packet);
        match answered {
            Some(Awaited::Answer(attempt)) => {
                let ack = find(packet, kind::ACK).and_then(Ack::read);
                if ack.is_some_and(|ack| node.custody.release(from, ack.token, ack.taken)) {
                    node.custody.end_burst();
                }
                self.slotted.answered(&attempt, ack.filter(|ack| ack.full).map(|ack| ack.pace));
            }
            Some(_) => self.hear_receipts(node, now, from, find(packet, kind::RECEIPTS).and_then(Receipts::read)),
            None => {}
        }
        if matches!(self.state, State::Listening { awaited: Awaited::Beacon(id), .. } if id == from) {
            self.state = State::Idle;
            self.parents.get_mut(from)?.count_beacon(now, true);
        }
        if beacon.route.is_some_and(|route| route.parent != node.id()) {
            self.children.remove(from);
        }
        self.consider_invitation(node, now, began, from, &beacon);
        if node.awake_route().is_some() {
            return None;
        }

        let hearing = Hearing { is_answer: answered.is_some(), inbound: self.guess_inbound(node, now, from, &beacon) };
        self.parents.hear(self.chooser(node, now), from, began, beacon, hearing)?;
        self.update_route(node, now);
        let (_, is_parent) = self.followed.filter(|(followed, _)| *followed == from)?;
        if is_parent && self.copying.hear_news(node, began, packet) {
            self.announce_interests(now);
        }
        // Without a route, a neighbour's interests are no better than ours, unless we have none.
        let ours = node.station.interests.summary(instant(began), false);
        if is_parent || ours.is_empty() || ours.digest == beacon.interests.digest {
            self.copying.compare(node, began, &beacon);
        }
        Some(())
    }

    fn guess_inbound(&self, node: &Node, now: Ticks, from: NodeId, beacon: &Beacon) -> u32 {
        match node.station.link.neighbours().quality(from) {
            _ if beacon.timing.is_none() => DONGLE_INBOUND,
            // The link layer counts the broadcasts that we miss, which tells something only while we listen for all.
            Some(quality) if self.listens_throughout(now) => quality.inbound_or(UNKNOWN_INBOUND),
            _ => UNKNOWN_INBOUND,
        }
    }

    /// A neighbour with no route, or a much longer one, may not know of this node and not search for hours. It listens
    /// just after its beacon, so it can be told then. Only some of those who hear it do, or they would all collide.
    fn consider_invitation(&mut self, node: &mut Node, now: Ticks, began: Ticks, from: NodeId, beacon: &Beacon) {
        let Some((ours, timing)) = self.route.zip(beacon.timing) else { return };
        let is_far = |hops: u8| self.search.is_on(now) && hops > ours.hops.saturating_add(2);
        let would_gain = beacon.route.is_none_or(|theirs| is_far(theirs.hops));
        if would_gain && Series::Beacon.next(from, timing.clock) == timing.clock && node.station.rng.u8(..3) == 0 {
            self.invitation = Some((from, began + ANSWER_DELAY));
        }
    }

    fn hear_receipts(&mut self, node: &mut Node, now: Ticks, from: NodeId, receipts: Option<Receipts>) {
        let burst = node.custody.burst();
        if burst.sends == 0 || self.parents.parent().is_none_or(|parent| parent.id != from) {
            return self.polling.succeed();
        }
        // Without these receipts, this is the late answer to an earlier POLL.
        let receipts = receipts.filter(|receipts| receipts.first_token == burst.first_token);
        let (mut is_syncing, mut is_whole) = (receipts.is_none(), true);
        for (token, fate) in burst.tokens().zip(receipts.iter().flat_map(|receipts| &receipts.fates)) {
            match *fate {
                Fate::Taken { taken, full } => is_whole &= node.custody.release(from, token, taken) && !full,
                Fate::Syncing => is_syncing = true,
                Fate::Unknown => is_whole = false,
            }
        }
        if is_syncing && self.polling.poll_again(now).is_some() {
            return;
        }
        node.custody.end_burst();
        if is_whole && !is_syncing {
            self.polling.succeed()
        } else {
            self.polling.fail(now, self.parents.parent(), &mut node.station.rng)
        }
    }

    fn hear_page(&mut self, node: &mut Node, now: Ticks, began: Ticks, packet: &Packet, page: Page) -> Option<()> {
        match self.take_answer(began, packet)? {
            Awaited::Answer(attempt) => self.slotted.answered(&attempt, None),
            _ => self.polling.succeed(),
        }
        if self.copying.hear_page(node, began, page, packet)? {
            self.announce_interests(now);
        }
        Some(())
    }
}
