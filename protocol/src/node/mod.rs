//! A station in the field: it samples, relays, and reports on itself.

mod health;
mod holding;
mod keeping;
mod kept_interests;
mod reporting;
mod sampler;
mod sleeping;
pub(crate) mod undated;

use heapless::Vec;

pub(crate) use self::sleeping::Duty;
use self::{health::Health, sampler::Sampler, undated::Undated};
pub use self::{
    keeping::KeptRecord,
    kept_interests::{KeptInterest, UndatedSamples},
    sampler::{Sample, SampleRequest},
};
use crate::{
    Attribute, Config, Destination, Event, Frame, Identity, Instant, InterestTag, MAX_SENSORS, NodeId, PacketKind,
    Partial, Position, Reception, Reject, Route, Stats, Structure, Transmit, TransmitOutcome,
    custody::{Custody, Handling},
    model::frame::count,
    routing::Role,
    station::{CustodyMessage, Station},
    time::earliest,
    wire::{
        message::Ack,
        packet::Packet,
        partial::write_partial,
        record::{Body, OPEN, Record, RecordId, write_value},
        sleep::Fate,
    },
};

/// Neighbours that a node keeps track of, at 52 bytes of RAM each. In a denser field it keeps those it hears best.
const NEIGHBOURS: usize = 32;

/// The protocol on a sensor node. It does no I/O: see the [crate's documentation](crate) for how to drive it.
pub struct Node {
    pub(crate) station: Station<NEIGHBOURS>,
    pub(crate) custody: Custody,
    sampler: Sampler,
    pub(crate) undated: Undated,
    /// Goes up whenever the interests may have changed. It wraps.
    pub(crate) interests_revision: u32,
    health: Health,
    /// `None` unless the node is a device's that keeps slots.
    pub(crate) duty: Option<Duty>,
}

/// A node was given more than [`MAX_SENSORS`] sensors.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a node has at most 16 sensors; spread them over several nodes")]
#[non_exhaustive]
pub struct TooManySensors;

pub(crate) fn sensor_list(sensors: &[Attribute]) -> Result<Vec<Attribute, MAX_SENSORS>, TooManySensors> {
    Vec::from_slice(sensors).map_err(|_| TooManySensors)
}

impl Node {
    /// A node that has just booted. With no sensors it only relays; with no position it is in no region.
    pub fn new(
        identity: Identity,
        position: Option<Position>,
        sensors: &[Attribute],
        now: Instant,
    ) -> Result<Self, TooManySensors> {
        Self::with_config(Config::new(identity).with_position(position), sensors, now)
    }

    /// As [`new`](Self::new), with a configuration that can grow.
    pub fn with_config(config: Config, sensors: &[Attribute], now: Instant) -> Result<Self, TooManySensors> {
        Ok(Self::with_sensor_list(config, sensor_list(sensors)?, now))
    }

    pub(crate) fn with_sensor_list(config: Config, sensors: Vec<Attribute, MAX_SENSORS>, now: Instant) -> Self {
        let mut station = Station::new(&config, Role::Node { battery: 100, has_battery: false, room: u8::MAX }, now);
        station.sensors = sensors;
        // A borrow of `station` would make the compiler build it on the stack and copy it, which takes a third of the
        // firmware's RAM. The firmware's test measures the stack.
        let mut rng = station.rng.clone();
        let (custody, health) = (Custody::new(&mut rng), Health::new(&mut rng));
        station.rng = rng;
        let (sampler, undated) = Default::default();
        Self { station, custody, sampler, undated, interests_revision: 0, health, duty: None }
    }

    /// The next work for the host, if there is any.
    pub fn poll_event(&mut self, now: Instant) -> Option<Event> {
        if let Some(request) = self.poll_sample() {
            return Some(Event::Sample(request));
        }
        loop {
            let sealed = self.poll_transmit(now);
            let event = self.station.poll_gate(now, sealed);
            if event.is_some() || !self.station.gate.is_stuck() {
                return event;
            }
            // Without this packet the neighbour keeps its records, and the radio is free for other packets.
            self.station.gate.discard();
            self.transmit_done(now, TransmitOutcome::Failed);
        }
    }

    /// Answers [`Event::SaveCounter`].
    pub fn counter_saved(&mut self) {
        self.station.gate.counter_saved();
    }

    /// As [`handle_frame`](Self::handle_frame), for a frame that has only just arrived.
    pub fn receive(&mut self, now: Instant, frame: Frame<'_>) -> Result<(), Reject> {
        self.handle_frame(now, Reception::new(frame, now))
    }

    /// Acts on a frame from the radio.
    pub fn handle_frame(&mut self, now: Instant, reception: Reception<'_>) -> Result<(), Reject> {
        let packet = self.station.open(now, reception)?;
        self.handle_packet(now, reception.at, &packet);
        Ok(())
    }

    pub(crate) fn handle_packet(&mut self, now: Instant, at: Instant, packet: &Packet) {
        let custody = &mut self.custody;
        self.station.receive(now, at, packet, |station, from, message| {
            let ack = match message {
                CustodyMessage::Ack(ack) => Some(ack),
                CustodyMessage::Overheard(records, targets) => custody.implied_ack(from, &records, targets),
                CustodyMessage::Burst(sleeper, offer) => {
                    let (Ack { token, taken, full, .. }, has_new) =
                        sleeping::take_from_sleeper(station, custody, now, &offer);
                    station.answering.note(sleeper, token, Fate::Taken { taken, full });
                    if has_new {
                        station.gate.records_taken();
                    }
                    None
                }
                CustodyMessage::Offer(offer) => {
                    let passive = station.acknowledges_passively(&offer.head);
                    let mut stats = station.stats;
                    let has_new = custody.take(now, &offer, passive, &mut stats, |record| {
                        let (routing, targets) = station.admit(now, record, Some(&offer));
                        let due = if passive && record.form != OPEN { now } else { holding::due(station, now, record) };
                        Handling { due, routing, targets }
                    });
                    station.stats = stats;
                    if has_new {
                        station.gate.records_taken();
                    }
                    None
                }
            };
            if ack.is_some_and(|ack| custody.acknowledged(now, from, ack, &mut station.rng)) {
                station.sent(now, from, ack);
            }
        });
        self.propagate_changes(now);
    }

    /// For a host that does not poll events: the next sensor to read. Requests may be answered in any order.
    pub fn poll_sample(&mut self) -> Option<SampleRequest> {
        self.sampler.poll(&self.station.interests).or_else(|| self.undated.poll())
    }

    /// Hands in what a sensor gave.
    pub fn submit_sample(&mut self, now: Instant, request: SampleRequest, sample: Sample) {
        let SampleRequest { sensor, interest: tag, sample: number, range: (min, max), aggregate, .. } = request;
        self.health.sensor_read(now, sensor, sample == Sample::Failed, &mut self.station.rng);
        if sample == Sample::Failed {
            debug!("node {} cannot read its sensor {}", self.id().get(), sensor);
        }
        let Sample::Value(value) = sample else { return };
        if request.is_undated {
            self.submit_undated(request, value);
            return self.propagate_changes(now);
        }
        trace!("node {} takes sample {} of interest {}", self.id().get(), number, tag.0);
        if !value.is_within(min, max) {
            return;
        }
        let record = match aggregate {
            Some(function) => write_partial(&Partial::new(function, self.id(), value)).map(|body| (OPEN, body)),
            None => write_value(value),
        };
        // A node whose host has a disk keeps even the samples beyond its share of an overloaded field.
        let interest = self.station.interests.get(tag).filter(|_| self.health.backlog.is_none());
        let is_over_share = interest.is_some_and(|it| self.custody.is_over_share(it.interval));
        if is_over_share || record.and_then(|(form, body)| self.originate(now, (tag, number), form, &body)).is_none() {
            debug!("node {} has no room for sample {} of interest {}", self.id().get(), number, tag.0);
            count(&mut self.station.stats.dropped_samples);
        }
        self.health.has_sampled = true;
        self.propagate_changes(now);
    }

    /// Sets the charge left, in percent. Neighbours route less through a node with little charge.
    pub fn set_battery(&mut self, percent: Option<u8>) {
        self.health.battery = percent.map(|percent| percent.min(100));
    }

    /// Moves the node. It answers the interests of its new position, and tells the gateway with its next status.
    pub fn set_position(&mut self, now: Instant, position: Option<Position>) {
        if core::mem::replace(&mut self.station.position, position) != position {
            self.station.interests.note_move();
            self.health.note_move();
            self.propagate_changes(now);
        }
    }

    /// For a host that does not poll events: the next packet for the radio. There is none until the last one's
    /// [`transmit_done`](Self::transmit_done).
    pub fn poll_transmit(&mut self, now: Instant) -> Option<Transmit> {
        if !self.station.is_radio_free() {
            return None;
        }
        if let Some(owed) = self.custody.poll_ack(now) {
            return self.station.send_ack(now, owed.to, owed.ack, owed.routing);
        }
        self.station.poll_control(now).or_else(|| self.poll_send(now))
    }

    fn poll_send(&mut self, now: Instant) -> Option<Transmit> {
        let (router, mut cx) = self.station.routing(now);
        let (routing, hop, messages) = self.custody.poll_send(now, |routing, query, keep| {
            let (routing, scheme) = router.scheme(routing);
            (routing, scheme.next_hop(&mut cx, query, keep))
        })?;
        // A broadcast would count as an ACK and be dropped, again and again, and hold up the records behind it.
        let is_broadcast = hop.overheard && !self.station.gate.blocks_acks();
        let destination = if is_broadcast { Destination::Broadcast } else { Destination::Node(hop.to) };
        let mut transmit = self.station.send(now, destination, PacketKind::Send, Some(routing), messages)?;
        transmit.meant_for = Some(hop.to);
        Some(transmit)
    }

    /// The radio is done with the last packet.
    pub fn transmit_done(&mut self, now: Instant, outcome: TransmitOutcome) {
        if self.station.transmit_done(outcome) == Some(PacketKind::Send) {
            self.custody.transmitted(now, outcome, &mut self.station.rng);
        }
    }

    /// Does what is due. Calling it early does no harm.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.station.give_up_overdue_packet(now) {
            self.transmit_done(now, TransmitOutcome::Failed);
        }
        self.sampler.handle_timeout(now, &self.station.interests);
        self.undated.handle_timeout(now, self.station.booted);
        if let Some(silent) = self.custody.handle_timeout(now) {
            trace!("node {} got no ACK from {}", self.id().get(), silent.get());
            count(&mut self.station.stats.retries);
            self.station.sent(now, silent, None);
        }
        if self.station.handle_timeout(now) {
            self.custody.audit(now);
            self.health.audit(now);
            self.watch_structures(now);
            if self.route().is_none() {
                debug!("node {} has no route to a sink, and holds {} records", self.id().get(), self.queued());
            }
        }
        if self.health.is_due(now) {
            self.report_health(now);
        }
        self.propagate_changes(now);
    }

    /// When to call [`handle_timeout`](Self::handle_timeout) and poll again, if nothing else happens first.
    pub fn next_deadline(&self) -> Option<Instant> {
        let station = self.station.next_deadline(self.custody.next_send());
        let sample = earliest([self.sampler.next_timeout(), self.undated.next_timeout(self.station.booted)]);
        earliest([station, self.custody.next_timeout(), sample, self.health.next_timeout()])
    }

    /// Where the node sends its health and the readings for `auto`, if it has a route.
    pub fn route(&self) -> Option<Route> {
        self.station.router.auto.route()
    }

    /// How many records are in its custody.
    pub fn queued(&self) -> usize {
        self.custody.len()
    }

    /// The interests that it knows of, whether or not it answers them.
    pub fn interests(&self) -> impl Iterator<Item = InterestTag> + '_ {
        self.station.interests.iter().map(|entry| entry.tag())
    }

    /// Its part in the routes of an interest, if it has one beyond its [`route`](Self::route).
    pub fn structure(&mut self, now: Instant, tag: InterestTag) -> Option<Structure> {
        let routing = self.station.interests.get(tag)?.routing;
        let (router, cx) = self.station.routing(now);
        router.scheme(routing).1.structure(&cx, tag)
    }

    /// The node's id.
    pub fn id(&self) -> NodeId {
        self.station.link.id()
    }

    /// The counter of the next packet; see [`Identity::frame_counter`].
    pub fn frame_counter(&self) -> u32 {
        self.station.link.counter()
    }

    /// What the node has counted.
    pub fn stats(&self) -> Stats {
        self.station.stats
    }

    /// A genuine packet with any messages.
    #[cfg(test)]
    pub(crate) fn seal(&mut self, to: crate::Destination, messages: crate::wire::packet::Messages) -> Transmit {
        self.station.link.seal(to, messages).unwrap()
    }

    /// Fills the protocol's state with random values. The records in custody stay.
    #[cfg(feature = "scramble")]
    pub fn scramble(&mut self, now: Instant, seed: u64) {
        use crate::scramble::Scramble;

        let mut chaos = self.station.scramble(now, seed);
        self.custody.end_burst();
        self.custody.scramble(&mut chaos);
        self.sampler.scramble(&mut chaos);
        self.health.scramble(&mut chaos);
    }

    /// Passes changes of the queue, the interests and the route on to the parts that depend on them.
    fn propagate_changes(&mut self, now: Instant) {
        let (battery, has_battery) = (self.health.battery.unwrap_or(100), self.health.battery.is_some());
        self.station.role = Role::Node { battery, has_battery, room: self.custody.room() };
        if self.station.sync_interests(now) {
            let Station { interests, link, position, sensors, .. } = &self.station;
            self.sampler.sync_tasks(now, interests, link.id(), *position, sensors);
            self.custody.reroute(|tag| interests.routing_of(tag));
            self.interests_revision = self.interests_revision.wrapping_add(1);
            debug!("node {} knows {} interests", self.id().get(), self.interests().count());
        }
        self.settle_undated(now);
        if let Some((route, session)) = self.route().zip(self.station.router.auto.session())
            && self.health.note_route(now, route, session, &mut self.station.rng)
        {
            let (sink, parent) = (route.sink.get(), route.parent.get());
            debug!("node {} reaches sink {} through {}, in {} hops", self.id().get(), sink, parent, route.hops);
        }
    }

    fn originate(&mut self, now: Instant, (tag, sample): (InterestTag, u32), form: u8, body: &Body) -> Option<()> {
        let record = Record { id: RecordId { tag, sample, node: self.id() }, hops: 0, form, body: &body.0 };
        let (routing, targets) = self.station.admit(now, &record, None);
        let due = holding::due(&mut self.station, now, &record);
        self.custody.push(record, Handling { due, routing, targets })
    }
}
