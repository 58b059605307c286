//! What firmware does for a node and a gateway for a sink: frames, timers and storage.

use catchment_protocol::mac::{DataFrame, Endpoint, MAX_FRAME};
use catchment_protocol::{Delivery, Event, Frame, NodeId, Receipt, Reception, Report, Transmit, TransmitOutcome};

use super::station::{Stack, either};
use super::{Arrival, Task, World};
use crate::agenda::{MILLISECOND, Micros, SECOND};
use crate::field::index_of;
use crate::medium::{Access, FrameOwner, Indication, Purpose};

/// How often a sink's host tells it the interests again, which repairs a corrupted sink.
const DECLARE_PERIOD: Micros = 60 * SECOND;
/// How long before its start an interest is declared, as a gateway does.
pub(crate) const NOTICE: Micros = SECOND;

pub(super) fn age_ms(start: Micros, now: Micros) -> i64 {
    (now / MILLISECOND) as i64 - (start / MILLISECOND) as i64
}

impl World {
    /// Passes on what a node's or a sink's radio has to tell.
    pub(super) fn tell_stack(&mut self, index: usize, indication: &Indication) {
        match indication {
            Indication::Received { frame, rssi_dbm } => self.receive(index, frame, *rssi_dbm),
            Indication::Done(outcome) => self.transmit_done(index, *outcome),
            Indication::Silence => {}
        }
    }

    fn receive(&mut self, index: usize, bytes: &[u8], rssi_dbm: i8) {
        let Some(frame) = self.accept(index, bytes) else { return };
        let station = &mut self.stations[index];
        let Some((stack, now)) = station.running(self.now) else { return };
        let reception = Reception::new(frame, now).with_rssi(Some(rssi_dbm));
        if either!(stack, it => it.handle_frame(now, reception)).is_err() {
            station.counters.rejected_frames += 1;
        }
        self.service(index);
    }

    /// `None` for a frame that is not for this station.
    pub(super) fn accept<'a>(&self, index: usize, bytes: &'a [u8]) -> Option<Frame<'a>> {
        self.endpoint(index).accept(&DataFrame::parse(bytes).ok()?).ok()
    }

    fn endpoint(&self, index: usize) -> Endpoint {
        Endpoint::new(self.network.pan_id, self.stations[index].place.id)
    }

    /// A sink's disk has synced. Only now do its reports count as delivered, and does it acknowledge them.
    pub(super) fn stored(&mut self, sink: usize, delivery: &Delivery) {
        let at = self.now;
        for report in delivery.reports() {
            match report {
                Report::Reading(reading) => {
                    self.time_undated_sample(&reading);
                    self.arrivals.push_back(Arrival { at, sink, reading });
                }
                Report::Aggregate(reading) => self.partials.push_back(Arrival { at, sink, reading }),
                Report::Status(status) => {
                    if let Some(node) = index_of(&self.topology.places, status.node) {
                        self.stations[node].link_quality = status.links().first().map(|link| link.quality);
                        self.stations[node].reported_current = status.current_tenths_ua;
                    }
                }
                _ => {}
            }
        }
        self.acknowledge(sink, delivery.receipt());
    }

    fn transmit_done(&mut self, index: usize, outcome: TransmitOutcome) {
        if let Some((stack, now)) = self.stations[index].running(self.now) {
            either!(stack, it => it.transmit_done(now, outcome));
        }
        self.service(index);
    }

    pub(super) fn wake(&mut self, index: usize) {
        let station = &mut self.stations[index];
        if station.alarm.take_if(|at| *at == self.now).is_none() {
            return;
        }
        if let Some((stack, now)) = station.running(self.now)
            && either!(&stack, it => it.next_deadline()).is_some_and(|deadline| deadline <= now)
        {
            either!(stack, it => it.handle_timeout(now));
        }
        self.service(index);
    }

    fn acknowledge(&mut self, index: usize, receipt: Receipt) {
        if let Some((Stack::Sink(sink), now)) = self.stations[index].running(self.now) {
            sink.acknowledge(now, receipt);
        }
        self.service(index);
    }

    pub(super) fn declare(&mut self, index: usize) {
        let mut next = self.now + DECLARE_PERIOD;
        if let Some((Stack::Sink(sink), now)) = self.stations[index].running(self.now) {
            let declared = self.interests.iter().zip(&self.scenario.declarations);
            for (interest, declaration) in declared.filter(|(_, declaration)| declaration.sinks.contains(&index)) {
                let age_ms = age_ms(declaration.start, self.now);
                if self.now + NOTICE < declaration.start {
                    next = next.min(declaration.start - NOTICE);
                } else if interest.duration_ms.is_none_or(|end| age_ms < end as i64) {
                    // Only a corrupted sink refuses a checked interest. The next round tries again.
                    let _ = sink.declare(now, interest, age_ms);
                }
            }
        }
        let task = Task::Declare { sink: index, boot: self.stations[index].uptimes.len() };
        self.agenda.add(next, task);
        self.service(index);
    }

    pub(super) fn corrupt(&mut self, index: usize) {
        let seed = self.stations[index].entropy.u64(..);
        if let Some((stack, now)) = self.stations[index].running(self.now) {
            either!(stack, it => it.scramble(now, seed));
        } else if let Some(board) = &mut self.stations[index].board {
            board.scramble(self.now, seed);
        }
        self.service(index);
    }

    /// Serves a station after any call to it: does what its events ask for, and sets its alarm.
    pub(super) fn service(&mut self, index: usize) {
        let Some(mut stack) = self.stations[index].stack.take() else { return };
        let now = self.stations[index].clock.read(self.now);
        while let Some(event) = either!(&mut stack, it => it.poll_event(now)) {
            match (event, &mut stack) {
                (Event::Transmit(transmit), _) if self.scenario.power.is_some() => self.send_to_dongle(index, transmit),
                (Event::Transmit(transmit), _) => self.send_packet(index, &transmit),
                (Event::Sample(request), Stack::Node(node)) => {
                    node.submit_sample(now, request, self.sense(index, &request));
                }
                (Event::SaveCounter(counter), stack) => {
                    self.stations[index].frame_counter = counter;
                    either!(stack, it => it.counter_saved());
                }
                (Event::Deliver(delivery), _) => {
                    let boot = self.stations[index].uptimes.len();
                    let synced = Task::Synced { sink: index, boot, delivery: Box::new(delivery) };
                    self.agenda.add(self.now + self.scenario.sync_time, synced);
                }
                // Without `[power]`, a node keeps its records in RAM alone.
                _ => {}
            }
        }
        let station = &mut self.stations[index];
        if let Some(deadline) = either!(&stack, it => it.next_deadline()) {
            // A deadline that has passed waits for the next tick, so that time moves on whatever the stack asks.
            let at = station.clock.when(deadline.max(now + 1));
            // A later deadline needs no event of its own: it is looked up again when the earlier alarm fires.
            if station.alarm.is_none_or(|alarm| at < alarm) {
                station.alarm = Some(at);
                self.agenda.add(at, Task::Wake(index));
            }
        }
        station.stack = Some(stack);
        station.note_milestones(self.now, &self.interests);
    }

    pub(super) fn send_packet(&mut self, index: usize, transmit: &Transmit) {
        self.send(index, transmit, transmit.routing.map_or(FrameOwner::Shared, FrameOwner::Scheme));
    }

    pub(super) fn send(&mut self, index: usize, transmit: &Transmit, owner: FrameOwner) {
        let station = &mut self.stations[index];
        station.mac_sequence = station.mac_sequence.wrapping_add(1);
        let sequence = station.mac_sequence;
        let frame = self.endpoint(index).frame(sequence, transmit.destination, transmit.mac_ack, transmit.payload());
        let mut buffer = [0; MAX_FRAME];
        let bytes = frame.emit(&mut buffer).expect("the longest packet fits a frame");
        let purpose = Purpose { class: transmit.class, owner, meant_for: transmit.meant_for.map(NodeId::get) };
        self.medium.transmit(self.now, index, bytes, Access::STANDARD, purpose);
    }
}
