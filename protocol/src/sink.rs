//! The station at a gateway: it declares interests and takes delivery of reports.

use heapless::Deque;

use crate::{
    Config, Event, Frame, Identity, Instant, Interest, InterestError, InterestTag, NodeId, Position, Reception, Reject,
    Report, Routing, Stats, Transmit, TransmitOutcome,
    custody::RateController,
    model::frame::count,
    routing::Role,
    sleep::Sleeper,
    station::{CustodyMessage, Station},
    wire::{
        message::Ack,
        packet::Messages,
        record::{Record, Records},
        sleep::Fate,
    },
};

/// A sink has memory to spare, and keeps a replay window for every node that it can hear.
const NEIGHBOURS: usize = 256;
/// ACKs that can wait for the radio: one for each neighbour, as after a slow sync.
const PENDING_ACKS: usize = NEIGHBOURS;

/// The protocol at a gateway's dongle. It does no I/O: see the [crate's documentation](crate) for how to drive it.
pub struct Sink {
    station: Station<NEIGHBOURS>,
    acks: Deque<Receipt, PENDING_ACKS>,
    rate_controller: RateController,
    /// What [`Sink::poll_event`] is to hand over next.
    delivery: Option<Delivery>,
}

/// The reports of one SEND. Their sender keeps them until [`Sink::acknowledge`] is called.
#[derive(Debug, Clone)]
pub struct Delivery {
    records: Messages,
    receipt: Receipt,
}

/// The right to acknowledge one [`Delivery`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Receipt {
    to: NodeId,
    ack: Ack,
    routing: Routing,
    /// Set if the ACK waits for its sleeping receiver to poll.
    sleeper: Option<Sleeper>,
}

/// A report, with what its record said besides.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Delivered {
    /// The record's content.
    pub report: Report,
    /// A sample's number. For a node's report on itself: twice its sequence number, plus 1 if it was urgent.
    pub number: u32,
    /// How many links it crossed.
    pub hops: u8,
}

impl Delivery {
    /// What was delivered. A report may come more than once, in this delivery or another.
    pub fn reports(&self) -> impl Iterator<Item = Report> + '_ {
        self.records().map(|delivered| delivered.report)
    }

    /// The same reports, each with its number and its hops, by which a host can order a node's reports on itself.
    pub fn records(&self) -> impl Iterator<Item = Delivered> + '_ {
        let records = Records::new(&self.records.0).into_iter().flatten().map(Record::one_hop_on);
        records.map(|record| Delivered { report: record.report(), number: record.id.sample, hops: record.hops })
    }

    /// To be handed to [`Sink::acknowledge`] once every report is safe.
    pub fn receipt(&self) -> Receipt {
        self.receipt
    }
}

impl Sink {
    /// A sink with no interests, which accepts reports.
    pub fn new(identity: Identity, now: Instant) -> Self {
        Self::with_config(Config::new(identity), now)
    }

    /// As [`new`](Self::new), with a configuration that can grow.
    pub fn with_config(config: Config, now: Instant) -> Self {
        let station = Station::new(&config, Role::Sink { accepting: true }, now);
        Self { station, acks: Deque::new(), rate_controller: RateController::new(now), delivery: None }
    }

    /// Spreads an interest whose start lies `age_ms` in the past, or in the future if that is negative.
    ///
    /// Declaring it again corrects its age or changes its terms. It ends by itself when its duration is over.
    /// If nodes have room for it only in the place of one that was just withdrawn, it spreads up to 5 s later.
    pub fn declare(&mut self, now: Instant, interest: &Interest, age_ms: i64) -> Result<(), InterestError> {
        self.station.interests.declare(now, interest, age_ms, &mut self.station.rng)
    }

    /// The interest of the last INTEREST that the sink received, and its age in milliseconds by the sender's clock. A
    /// host that has lost the time can learn it from this, before it declares anything.
    pub fn heard_age(&self, now: Instant) -> Option<(InterestTag, i64)> {
        self.station.interests.last_heard(now)
    }

    /// As [`heard_age`](Self::heard_age), but gives each word once. Called after each frame, it tells which neighbour
    /// spoke, so that a host need not trust a single one.
    pub fn take_heard_age(&mut self, now: Instant) -> Option<(InterestTag, i64)> {
        self.heard_age(now).inspect(|_| self.station.interests.forget_last_heard())
    }

    /// Tells the field that an interest is over. Readings that are on their way still arrive.
    pub fn withdraw(&mut self, now: Instant, tag: InterestTag) {
        self.station.interests.withdraw(now, tag, &mut self.station.rng);
    }

    /// Acts on a frame from the radio. Its reports come as an [`Event::Deliver`], to be polled before the next frame.
    pub fn handle_frame(&mut self, now: Instant, reception: Reception<'_>) -> Result<(), Reject> {
        // A delivery that was not polled is never acknowledged, so its SEND comes again.
        self.delivery = self.take_frame(now, reception)?;
        Ok(())
    }

    /// The next work for the host, if there is any.
    pub fn poll_event(&mut self, now: Instant) -> Option<Event> {
        if let Some(delivery) = self.delivery.take() {
            return Some(Event::Deliver(delivery));
        }
        let sealed = self.poll_transmit(now);
        self.station.poll_gate(now, sealed)
    }

    /// Answers [`Event::SaveCounter`].
    pub fn counter_saved(&mut self) {
        self.station.gate.counter_saved();
    }

    /// For a host that does not poll events: acts on a frame, and gives its reports if it has any for this sink.
    pub fn receive(&mut self, now: Instant, frame: Frame<'_>) -> Result<Option<Delivery>, Reject> {
        self.take_frame(now, Reception::new(frame, now))
    }

    fn take_frame(&mut self, now: Instant, reception: Reception<'_>) -> Result<Option<Delivery>, Reject> {
        self.station.sync_interests(now);
        let mut delivery = None;
        let packet = self.station.open(now, reception)?;
        self.station.receive(now, reception.at, &packet, |station, from, message| {
            let (offer, sleeper) = match message {
                CustodyMessage::Offer(offer) => (offer, None),
                CustodyMessage::Burst(sleeper, offer) => (offer, Some(sleeper)),
                CustodyMessage::Ack(_) | CustodyMessage::Overheard(..) => return,
            };
            let full = station.role != Role::Sink { accepting: true };
            let taken = if full { 0 } else { offer.records.clone().count() as u8 };
            let receipt = Receipt {
                to: from,
                ack: Ack {
                    token: offer.head.token,
                    taken,
                    full,
                    pace: self.rate_controller.pace(now, offer.head.crowded),
                },
                routing: Routing::from_code(offer.head.scheme),
                sleeper,
            };
            if let Some(sleeper) = sleeper {
                let fate = if full { Fate::Taken { taken, full } } else { Fate::Syncing };
                station.answering.note(sleeper, offer.head.token, fate);
            }
            let mut records = Messages::default();
            if full {
                count(&mut station.stats.refused);
                if sleeper.is_none() {
                    let _ = self.acks.push_back(receipt);
                }
            } else if delivery.is_none() && records.bytes(offer.records.as_bytes()).is_some() {
                for record in offer.records.clone() {
                    station.admit(now, &record.one_hop_on(), Some(&offer));
                }
                delivery = Some(Delivery { records, receipt });
            }
        });
        Ok(delivery)
    }

    /// Takes custody of a delivery. Call it only when the reports are synced to disk: the field now forgets them.
    pub fn acknowledge(&mut self, _now: Instant, receipt: Receipt) {
        if let Receipt { sleeper: Some(sleeper), ack: Ack { token, taken, full, .. }, .. } = receipt {
            return self.station.answering.settle(sleeper, token, Fate::Taken { taken, full });
        }
        // A node that is awake has one SEND out at a time, so only its last one is still waiting.
        match self.acks.iter_mut().find(|waiting| waiting.to == receipt.to) {
            Some(waiting) => *waiting = receipt,
            // If there is no room, the SEND comes again.
            None => drop(self.acks.push_back(receipt)),
        }
    }

    /// Whether there is room for reports. Without it, the sink turns SENDs away, and nodes look for another sink.
    pub fn set_accepting(&mut self, now: Instant, accepting: bool) {
        let role = Role::Sink { accepting };
        if core::mem::replace(&mut self.station.role, role) != role {
            debug!("sink {} {} reports", self.id().get(), if accepting { "accepts" } else { "has no room for" });
            self.restart(now);
        }
    }

    /// Whether the host has declared all the interests that it should, as it has by default. A host whose database is
    /// down may not know them all. While it says so, and in a sink's first minutes, sleeping nodes drop only the
    /// interests that it withdraws.
    pub fn set_interests_complete(&mut self, is_complete: bool) {
        self.station.lacks_interests = !is_complete;
    }

    /// The radio has come up, or back: the sink makes itself and its interests known at once.
    pub fn radio_up(&mut self, now: Instant) {
        self.station.gate.discard();
        self.station.transmit_done(TransmitOutcome::Failed);
        self.station.link.renew_salt();
        self.station.interests.announce_all(now, &mut self.station.rng);
        self.restart(now);
    }

    fn restart(&mut self, now: Instant) {
        let (router, mut cx) = self.station.routing(now);
        router.schemes().for_each(|(_, scheme)| scheme.restart(&mut cx));
    }

    /// Where the sink is. Schemes that steer by geography do without if it is not known.
    pub fn set_position(&mut self, position: Option<Position>) {
        self.station.position = position;
    }

    /// For a host that does not poll events: the next packet for the radio. There is none until the last one's
    /// [`transmit_done`](Self::transmit_done).
    pub fn poll_transmit(&mut self, now: Instant) -> Option<Transmit> {
        if !self.station.is_radio_free() {
            return None;
        }
        self.station.sync_interests(now);
        let Some(Receipt { to, ack, routing, .. }) = self.acks.pop_front() else {
            return self.station.poll_control(now);
        };
        // A lost ACK costs a second SEND and a second write to disk, and a sink has power to spare for retries.
        let mut transmit = self.station.send_ack(now, to, ack, routing)?;
        transmit.mac_ack = true;
        Some(transmit)
    }

    /// The radio is done with the last packet.
    pub fn transmit_done(&mut self, _now: Instant, outcome: TransmitOutcome) {
        self.station.transmit_done(outcome);
    }

    /// Does what is due. Calling it early does no harm.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.station.give_up_overdue_packet(now) {
            self.station.transmit_done(TransmitOutcome::Failed);
        }
        self.station.handle_timeout(now);
    }

    /// When to call [`handle_timeout`](Self::handle_timeout) and poll again, if nothing else happens first.
    pub fn next_deadline(&self) -> Option<Instant> {
        self.station.next_deadline(None)
    }

    /// The sink's id.
    pub fn id(&self) -> NodeId {
        self.station.link.id()
    }

    /// The counter of the next packet; see [`Identity::frame_counter`].
    pub fn frame_counter(&self) -> u32 {
        self.station.link.counter()
    }

    /// What the sink has counted.
    pub fn stats(&self) -> Stats {
        self.station.stats
    }

    /// A genuine packet with any messages.
    #[cfg(test)]
    pub(crate) fn seal(&mut self, to: crate::Destination, messages: Messages) -> Transmit {
        self.station.link.seal(to, messages).unwrap()
    }

    /// Fills the protocol's state with random values. The declared interests stay.
    #[cfg(feature = "scramble")]
    pub fn scramble(&mut self, now: Instant, seed: u64) {
        self.station.scramble(now, seed);
    }
}
