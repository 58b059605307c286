//! The packets that a node makes for its slots and for stations behind dongles, and what follows when none answers.

use super::{Answer, Awaited, SleepMac, State, Step};
use crate::{
    Destination, Node, NodeId, PacketKind, Routing, Transmit,
    device::{FRAME_DETECTION, TICKS_PER_SECOND, Ticks, instant, ticks_from_micros},
    model::frame::count,
    sleep::{
        polling::Stage,
        slots::ANSWER_DELAY,
        slotted::{Attempt, FAST_PROMISE, Slot, SlotKind},
    },
    wire::{
        message::kind,
        packet::Messages,
        sleep::{Beacon, Poll, Timing},
    },
};

/// An answer's time follows from the packet's own, so only the rounding of both to a tick moves it.
const ANSWER_GUARD: Ticks = 2;
/// A dongle's MAC acknowledgement begins 192 µs after the frame. The rest is slack for one made in software.
const MAC_ACK_WAIT: Ticks = ticks_from_micros(192 + 120) + FRAME_DETECTION;
/// Records wait this long for the turn, rather than cost a packet of their own.
const SOON: Ticks = 8 * TICKS_PER_SECOND;

fn seal(node: &mut Node, to: Destination, kind: PacketKind, messages: Messages) -> Option<Transmit> {
    Some(node.station.link.seal(to, messages)?.labelled(kind, Some(Routing::Auto)))
}

impl SleepMac {
    /// Whether children may use the common slots.
    pub(super) fn is_open(&self) -> bool {
        !self.sleeps || !self.children.is_empty()
    }

    fn beacon(&self, node: &Node, at: Ticks) -> Beacon {
        let is_fast = !self.sleeps || at + FAST_PROMISE <= self.fast_until.max(self.search.end());
        let timing = Timing { clock: at as u32, period: self.period, is_open: self.is_open(), is_fast };
        let interests = node.station.interests.summary(instant(at), self.may_lack_interests(node, at));
        Beacon { interests, timing: Some(timing), route: self.route, is_sink_away: self.parents.is_sink_away() }
    }

    pub(super) fn send_beacon(&mut self, node: &mut Node, to: Destination, at: Ticks, is_news: bool) -> Option<Step> {
        let mut messages = Messages::default();
        self.beacon(node, at).write(&mut messages)?;
        if is_news {
            self.copying.write_news(node, at, &mut messages);
        }
        Some(Step::Send { at, transmit: seal(node, to, PacketKind::Routing, messages)?, assess: false })
    }

    pub(super) fn answer(&mut self, node: &mut Node, to: NodeId, at: Ticks, answer: Answer) -> Option<Step> {
        let (kind, messages) = match answer {
            Answer::Page(fetch) => {
                let is_incomplete = self.may_lack_interests(node, at);
                (PacketKind::Interests, node.station.interests.write_page(instant(at), fetch, is_incomplete)?)
            }
            Answer::Beacon(ack) => {
                let mut messages = Messages::default();
                self.beacon(node, at).write(&mut messages)?;
                ack.map_or(Some(()), |ack| ack.write(&mut messages))?;
                (PacketKind::Ack, messages)
            }
        };
        Some(Step::Send { at, transmit: seal(node, Destination::Node(to), kind, messages)?, assess: false })
    }

    pub(super) fn send_in_slot(&mut self, node: &mut Node, now: Ticks, slot: Slot) -> Option<Step> {
        let (parent, turn) = (self.parents.followed()?, self.demand(node, now).turn);
        // Records that are about to come get an appointment of their own, unless the turn is soon enough for them.
        let arrival = self.children.next_arrival(now).filter(|at| turn.is_none_or(|turn| turn > at + SOON));
        let turn = arrival.or(turn);
        let mut attempt = self.slotted.attempt(parent, slot, turn, self.children.subtree());
        let (mut messages, may_send) = (Messages::default(), self.parents.parent().is_some());
        attempt.head.write(&mut messages)?;
        let kind = if let Some(fetch) = self.copying.fetch() {
            fetch.write(&mut messages)?;
            // There may be another page.
            attempt.head.has_more = true;
            PacketKind::Interests
        } else if may_send && (node.custody.burst().sends > 0 || node.custody.extend_burst(parent.id).is_some()) {
            node.write_last_send(instant(now), &mut messages)?;
            attempt.head.has_more = node.custody.has_unsent() || node.has_backlog();
            PacketKind::Send
        } else {
            PacketKind::Routing
        };
        messages.overwrite(|out| attempt.head.write(out))?;
        let transmit = seal(node, Destination::Node(parent.id), kind, messages)?;
        self.state = State::SendingInSlot(attempt);
        Some(Step::Send { at: slot.at, transmit, assess: false })
    }

    pub(super) fn await_answer(&mut self, attempt: Attempt) -> Step {
        let at = attempt.slot.at + ANSWER_DELAY;
        self.listen(Awaited::Answer(attempt), at - ANSWER_GUARD, at + ANSWER_GUARD + FRAME_DETECTION)
    }

    pub(super) fn send_to_dongle(&mut self, node: &mut Node, now: Ticks) -> Option<Step> {
        let Some(mut transmit) = self.packet_for_dongle(node, now) else {
            self.polling.fail(now, self.parents.parent(), &mut node.station.rng);
            return None;
        };
        transmit.mac_ack = true;
        self.state = State::SendingToDongle;
        Some(Step::Send { at: now, transmit, assess: true })
    }

    fn packet_for_dongle(&mut self, node: &mut Node, now: Ticks) -> Option<Transmit> {
        let exchange = self.polling.exchange.as_mut()?;
        let (to, station, mut messages) = (exchange.to, exchange.station(), Messages::default());
        match &mut exchange.stage {
            Stage::Send(Some(transmit)) => Some(transmit.clone()),
            Stage::Send(sealed) => {
                node.custody.extend_burst(station?)?;
                messages.item(kind::BURST, |_| Some(()))?;
                node.write_last_send(instant(now), &mut messages)?;
                Some(sealed.insert(seal(node, to, PacketKind::Send, messages)?).clone())
            }
            Stage::Fetch => {
                self.copying.fetch()?.write(&mut messages)?;
                seal(node, to, PacketKind::Interests, messages)
            }
            Stage::Poll => {
                if let Some(repair) = station.and_then(|id| node.station.link.poll_repair_for(id)) {
                    return Some(repair.labelled(PacketKind::Resync, None));
                }
                let is_parent = station.is_some() && station == self.parents.parent().map(|parent| parent.id);
                if is_parent { node.custody.burst() } else { Poll::default() }.write(&mut messages)?;
                // A gateway with no interests may have lost the time, and be waiting to hear it.
                let theirs = station.and_then(|id| self.parents.get(id)).map(|station| station.beacon.interests);
                if theirs.is_some_and(|theirs| theirs.is_incomplete && theirs.is_empty()) {
                    node.station.interests.write_first(instant(now), &mut messages);
                }
                seal(node, to, PacketKind::Routing, messages)
            }
        }
    }

    pub(super) fn sent_to_dongle(&mut self, node: &mut Node, now: Ticks, was_busy: bool) -> Option<Step> {
        if was_busy {
            self.retry(node, now);
            return None;
        }
        Some(match self.polling.exchange.as_ref()?.to {
            Destination::Broadcast => self.await_polled(now),
            Destination::Node(_) => self.listen(Awaited::MacAck, now, now + MAC_ACK_WAIT),
        })
    }

    fn await_polled(&mut self, now: Ticks) -> Step {
        let station = self.polling.exchange.as_ref().and_then(|exchange| self.parents.get(exchange.station()?));
        let (from, until) = self.polling.answer_window(now, station);
        self.listen(Awaited::Polled { since: now }, from, until)
    }

    /// Takes the MAC acknowledgement of the last frame, if it is awaited. Gives the listen that follows at once.
    pub(crate) fn hear_mac_ack(&mut self, node: &mut Node, now: Ticks) -> Option<Step> {
        let State::Listening { awaited: Awaited::MacAck, .. } = self.state else { return None };
        self.state = State::Idle;
        let sync_wait = self.polling.sync_wait();
        let exchange = self.polling.exchange.as_mut()?;
        if let Some(station) = self.parents.get_mut(exchange.station()?) {
            station.count_answer(now);
        }
        match exchange.stage {
            Stage::Send(_) if node.custody.may_extend_burst() => exchange.go_on(Stage::Send(None), now),
            Stage::Send(_) => exchange.go_on(Stage::Poll, now + sync_wait),
            Stage::Poll | Stage::Fetch => return Some(self.await_polled(now)),
        }
        None
    }

    /// Acts on a listen that has ended without what it was for.
    pub(super) fn give_up(&mut self, node: &mut Node, now: Ticks, awaited: Awaited) {
        match awaited {
            Awaited::Anyone => return,
            Awaited::Beacon(id) => {
                if let Some(candidate) = self.parents.get_mut(id) {
                    candidate.count_beacon(now, false);
                }
            }
            Awaited::Answer(attempt) => {
                count(&mut node.station.stats.retries);
                if let Some(parent) = self.parents.get_mut(attempt.to) {
                    if attempt.slot.kind != SlotKind::Guessed {
                        parent.count_failure(now, attempt.slot.kind == SlotKind::Shared);
                    }
                    self.slotted.unanswered(&attempt, parent, &mut node.station.rng);
                }
            }
            Awaited::MacAck => {
                count(&mut node.station.stats.retries);
                let station = self.polling.exchange.as_ref().and_then(|exchange| exchange.station());
                if let Some(station) = station.and_then(|id| self.parents.get_mut(id)) {
                    station.count_failure(now, true);
                }
                self.retry(node, now);
            }
            Awaited::Polled { .. } => self.abandon_exchange(node, now),
        }
        self.update_route(node, now);
    }

    fn retry(&mut self, node: &mut Node, now: Ticks) {
        let sync_wait = self.polling.sync_wait();
        let Some(exchange) = &mut self.polling.exchange else { return };
        let station = exchange.station().and_then(|id| self.parents.get(id));
        match (exchange.retry(now, station, &mut node.station.rng), &exchange.stage) {
            (Some(()), _) => {}
            // Perhaps only the acknowledgements were lost.
            (None, Stage::Send(_)) => exchange.go_on(Stage::Poll, now + sync_wait),
            (None, _) => self.abandon_exchange(node, now),
        }
    }

    fn abandon_exchange(&mut self, node: &mut Node, now: Ticks) {
        let station = self.polling.exchange.take().and_then(|exchange| exchange.station());
        if let Some(station) = station.and_then(|id| self.parents.get_mut(id)) {
            station.count_unanswered_poll(now);
        }
        if station.is_some() && station == self.parents.parent().map(|parent| parent.id) {
            self.polling.fail(now, self.parents.parent(), &mut node.station.rng);
        }
    }
}
