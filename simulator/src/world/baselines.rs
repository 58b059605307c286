//! What a host does for a baseline: it samples, queues frames and tells copies apart.

use std::collections::{HashMap, HashSet, VecDeque};

use catchment_protocol::{Destination, Frame, FrameClass, Reading, Transmit, TransmitOutcome};
use fastrand::Rng;

use super::{Arrival, Role, Task, World};
use crate::agenda::{MILLISECOND, Micros};
use crate::baseline::{Baseline, ReadingCopy, Reception};
use crate::field::index_of;
use crate::medium::{FrameOwner, Indication};
use crate::random::Stream;

/// The length of the protocol's packet with a SEND of one reading, so that a frame costs both the same.
const PACKET: usize = 34;
/// The longest wait before a relay sends. Neighbours that all repeat a broadcast at once would only collide.
const RELAY_JITTER: Micros = 100 * MILLISECOND;

pub(super) struct Outgoing {
    to: Option<usize>,
    copy: ReadingCopy,
}

pub(super) struct BaselineHost {
    rule: Box<dyn Baseline>,
    rng: Rng,
    /// The frames that each station has queued. The first is with its radio.
    outboxes: Vec<VecDeque<Outgoing>>,
    /// For each station, the contents of its last two frames, by the lowest bit of the number that a frame bears.
    /// A sender may start the next frame in the instant at which the last is received.
    sent: Vec<[Option<ReadingCopy>; 2]>,
    /// For each station, how many frames it has sent.
    numbers: Vec<u32>,
    /// The number of the last frame that a station had from another, since a MAC retry brings it again.
    last_heard: HashMap<(usize, usize), u32>,
    /// The readings that each station has seen, by interest, source and sample.
    seen: Vec<HashSet<(u8, u16, u32)>>,
}

impl BaselineHost {
    /// Drops what a station held when it lost power.
    pub(super) fn forget(&mut self, station: usize) {
        self.outboxes[station].clear();
        self.seen[station].clear();
    }
}

impl World {
    pub(super) fn start_baseline(&mut self) {
        let Some(kind) = self.scenario.baseline else { return };
        self.baseline_host = Some(BaselineHost {
            rule: (kind.new)(),
            rng: Stream::Baseline.rng(self.scenario.seed, 0),
            outboxes: self.stations.iter().map(|_| VecDeque::new()).collect(),
            sent: vec![[None; 2]; self.stations.len()],
            numbers: vec![0; self.stations.len()],
            last_heard: HashMap::new(),
            seen: vec![HashSet::new(); self.stations.len()],
        });
        for (interest, declaration) in self.scenario.declarations.iter().enumerate() {
            self.agenda.add(declaration.start, Task::SampleForBaseline { interest, sample: 0 });
        }
    }

    pub(super) fn sample_for_baseline(&mut self, index: usize, sample: u32) {
        let interest = self.interests[index].clone();
        let interval_ms = u64::from(interest.interval_ms);
        if interest.duration_ms.is_none_or(|end| (u64::from(sample) + 1) * interval_ms < end) {
            let next = Task::SampleForBaseline { interest: index, sample: sample.wrapping_add(1) };
            self.agenda.add(self.now + interval_ms * MILLISECOND, next);
        }
        // Sources spread their readings over the time that the interest allows, as the protocol's do.
        let spread = Micros::from(interest.max_delay_ms.min(interest.interval_ms)) * MILLISECOND / 2;
        for &source in self.map().sources(index) {
            let value = self.scenario.value(source, &self.scenario.interests[index].attribute, self.now);
            let Some(value) = value.filter(|&value| interest.admits(value)) else { continue };
            let reading =
                Reading { interest: interest.tag, node: self.stations[source].place.id, sample, hops: 0, value };
            self.visit(
                source,
                None,
                ReadingCopy { reading, interest: index, source, note: 0 },
                spread.max(RELAY_JITTER),
            );
        }
    }

    pub(super) fn tell_baseline(&mut self, index: usize, indication: Indication) {
        let Some(host) = &mut self.baseline_host else { return };
        match indication {
            Indication::Received { frame, .. } => {
                let Some((from, mut copy)) = self.accept(index, &frame).and_then(|frame| self.unpack(index, frame))
                else {
                    return;
                };
                copy.reading.hops = copy.reading.hops.saturating_add(1);
                if self.stations[index].role == Role::Sink {
                    self.arrivals.push_back(Arrival { at: self.now, sink: index, reading: copy.reading });
                }
                self.visit(index, Some(from), copy, RELAY_JITTER);
            }
            Indication::Done(outcome) => {
                // A frame that found no clear channel was never sent, so it is tried again.
                if outcome != TransmitOutcome::ChannelBusy {
                    host.outboxes[index].pop_front();
                }
                self.stations[index].sending = false;
                self.send_for_baseline(index);
            }
            Indication::Silence => {}
        }
    }

    /// The sender and the contents of a frame, unless it is a repeat.
    fn unpack(&mut self, receiver: usize, frame: Frame<'_>) -> Option<(usize, ReadingCopy)> {
        let (host, from) = (self.baseline_host.as_mut()?, index_of(&self.topology.places, frame.source)?);
        let number = u32::from_le_bytes(*frame.payload.first_chunk()?);
        let is_new = host.last_heard.insert((receiver, from), number) != Some(number);
        host.sent[from][number as usize % 2].filter(|_| is_new).map(|copy| (from, copy))
    }

    fn visit(&mut self, station: usize, from: Option<usize>, copy: ReadingCopy, longest_wait: Micros) {
        let (map, boot) = (self.map(), self.stations[station].uptimes.len());
        let Some(host) = &mut self.baseline_host else { return };
        let first = host.seen[station].insert((copy.interest as u8, copy.source as u16, copy.reading.sample));
        let mut visit = Reception { station, from, first, map: &map, sends: Vec::new() };
        host.rule.handle(&mut visit, copy);
        for (to, copy) in visit.sends {
            let task = Task::SendForBaseline { station, boot, frame: Box::new(Outgoing { to, copy }) };
            self.agenda.add(self.now + host.rng.u64(..longest_wait), task);
        }
    }

    pub(super) fn queue_for_baseline(&mut self, index: usize, frame: Outgoing) {
        if let Some(host) = &mut self.baseline_host {
            host.outboxes[index].push_back(frame);
        }
        self.send_for_baseline(index);
    }

    fn send_for_baseline(&mut self, index: usize) {
        let Some(host) = self.baseline_host.as_mut().filter(|_| !self.stations[index].sending) else { return };
        let Some(&Outgoing { to, copy }) = host.outboxes[index].front() else { return };
        let number = host.numbers[index].wrapping_add(1);
        (host.numbers[index], host.sent[index][number as usize % 2]) = (number, Some(copy));
        let mut payload = [0; PACKET];
        payload[..4].copy_from_slice(&number.to_le_bytes());
        let destination = to.map_or(Destination::Broadcast, |to| Destination::Node(self.stations[to].place.id));
        let mut transmit = Transmit::new(destination, &payload).expect("one reading fits a packet");
        (transmit.class, transmit.mac_ack) = (FrameClass::Data, to.is_some());
        self.stations[index].sending = true;
        self.send(index, &transmit, FrameOwner::Baseline);
    }
}
