//! A sink or a Linux node with its dongle, which acknowledges frames at once and sends its host's some time later.

use std::{collections::BTreeMap, vec::Vec};

use fastrand::Rng;

use super::air::PAN;
use crate::{
    device::{Ticks, airtime, instant, ticks, ticks_from_micros},
    mac::{self, DataFrame, Endpoint},
    tests::field::{Host, either, value_of},
    wire::packet::sequence_number,
    *,
};

const TURNAROUND: Ticks = ticks_from_micros(192);
const MAC_ACK_WAIT: Ticks = ticks_from_micros(864);
const MAC_TRIES: u8 = 4;
/// The time from the host's request to the air.
const HOST_DELAY: core::ops::Range<Ticks> = ticks_from_micros(5_000)..ticks_from_micros(30_000);

struct Sending {
    transmit: Transmit,
    tries_left: u8,
    due: Ticks,
}

pub(super) struct Dongle {
    pub(super) host: Host,
    endpoint: Endpoint,
    /// Frames on the air, by their ends.
    arriving: BTreeMap<Ticks, Vec<u8>>,
    /// When a MAC acknowledgement is due, and its sequence number.
    owed: Option<(Ticks, u8)>,
    sending: Option<Sending>,
}

impl Dongle {
    pub(super) fn new(id: NodeId, host: Host) -> Self {
        Self { host, endpoint: Endpoint::new(PAN, id), arriving: BTreeMap::new(), owed: None, sending: None }
    }

    pub(super) fn due(&self) -> Ticks {
        let timer = either!(&self.host, it => it.next_deadline()).map(ticks);
        let (sending, owed) = (self.sending.as_ref().map(|it| it.due), self.owed.map(|(at, _)| at));
        [timer, sending, owed, self.arriving.keys().next().copied()].into_iter().flatten().min().unwrap()
    }

    pub(super) fn hear(&mut self, began: Ticks, frame: &[u8]) {
        self.arriving.insert(began + airtime(frame.len()), frame.into());
    }

    /// Does what is due. Gives a frame if one begins now.
    pub(super) fn step(&mut self, now: Ticks, reports: &mut Vec<Report>, rng: &mut Rng) -> Option<Vec<u8>> {
        if let Some((_, sequence)) = self.owed.take_if(|(at, _)| *at <= now) {
            return Some(mac::acknowledgement(sequence).into());
        }
        if let Some(frame) = self.arriving.remove(&now) {
            self.take(now, &frame);
        }
        let frame = self.try_to_send(now);
        either!(&mut self.host, it => it.handle_timeout(instant(now)));
        self.serve_host(now, reports, rng);
        frame
    }

    fn take(&mut self, now: Ticks, frame: &[u8]) -> Option<()> {
        if let Some(sequence) = mac::acknowledged_sequence(frame) {
            self.sending
                .take_if(|it| it.tries_left < MAC_TRIES && sequence_number(it.transmit.payload()) == sequence)?;
            either!(&mut self.host, it => it.transmit_done(instant(now), TransmitOutcome::Sent));
            return None;
        }
        let data = DataFrame::parse(frame).ok()?;
        let reception = Reception::new(self.endpoint.accept(&data).ok()?, instant(now)).with_rssi(Some(-70));
        self.owed = data.sequence_to_acknowledge().map(|sequence| (now + TURNAROUND, sequence)).or(self.owed);
        either!(&mut self.host, it => it.handle_frame(instant(now), reception)).ok()
    }

    fn try_to_send(&mut self, now: Ticks) -> Option<Vec<u8>> {
        let Sending { transmit, tries_left, .. } = self.sending.take_if(|it| it.due <= now)?;
        if tries_left == 0 {
            let outcome = if transmit.mac_ack { TransmitOutcome::NoAck } else { TransmitOutcome::Sent };
            either!(&mut self.host, it => it.transmit_done(instant(now), outcome));
            return None;
        }
        let payload = transmit.payload();
        let data = self.endpoint.frame(sequence_number(payload), transmit.destination, transmit.mac_ack, payload);
        let frame = data.emit(&mut [0; mac::MAX_FRAME]).unwrap().to_vec();
        let tries_left = if transmit.mac_ack { tries_left - 1 } else { 0 };
        self.sending = Some(Sending { transmit, tries_left, due: now + airtime(frame.len()) + MAC_ACK_WAIT });
        Some(frame)
    }

    fn serve_host(&mut self, now: Ticks, reports: &mut Vec<Report>, rng: &mut Rng) {
        while let Some(event) = either!(&mut self.host, it => it.poll_event(instant(now))) {
            match (event, &mut self.host) {
                (Event::Transmit(transmit), _) => {
                    self.sending = Some(Sending { transmit, tries_left: MAC_TRIES, due: now + rng.i64(HOST_DELAY) });
                }
                (Event::Deliver(delivery), Host::Sink(sink)) => {
                    reports.extend(delivery.reports());
                    sink.acknowledge(instant(now), delivery.receipt());
                }
                (Event::Sample(request), Host::Node(node)) => {
                    let value = value_of(node.id().get(), request.sample);
                    node.submit_sample(instant(now), request, Sample::Value(value));
                }
                (Event::SaveRecords, Host::Node(node)) => node.records_saved(),
                (Event::SaveCounter(_), host) => either!(host, it => it.counter_saved()),
                (event, _) => panic!("a station asks for {event:?}"),
            }
        }
    }
}
