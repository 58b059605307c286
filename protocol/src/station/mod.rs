//! What a node and a sink have in common: the link layer, the interests, the routing schemes and the use of the radio.

mod sleepers;

use fastrand::Rng;
use heapless::Vec;

use crate::{
    Attribute, Config, Destination, Event, Instant, MAX_SENSORS, NodeId, PacketKind, Position, Reception, Reject,
    Routing, Stats, Transmit, TransmitOutcome,
    host::Gate,
    interests::Interests,
    link::LinkLayer,
    model::frame::count,
    routing::{Context, Outcome, Role, Router, Targets},
    sleep::{Answering, Sleeper},
    time::{Millis, SECOND, earliest, is_due},
    timer::up_to,
    wire::{
        codec::Reader,
        message::{Ack, Check, Clear, Declaration, Offer, SendHead, kind},
        packet::{Messages, Packet},
        record::{Record, Records},
    },
};

/// How long a station waits for the outcome of a packet, in milliseconds, before it takes the packet for failed.
///
/// A radio's driver must give up sooner. Longer would leave a station mute for longer when its host loses a packet.
pub const RADIO_TIMEOUT_MS: u32 = 5_000;
const RADIO_TIMEOUT: Millis = RADIO_TIMEOUT_MS as Millis;
/// How often all state is checked for what has expired or cannot be. It bounds the harm of a corrupted timer.
const AUDIT_PERIOD: Millis = 10 * SECOND;

/// A message that concerns custody, which a node and a sink handle differently.
pub(crate) enum CustodyMessage<'a> {
    Offer(Offer<'a>),
    Ack(Ack),
    /// A sleeping node's SEND, whose ACK waits for its POLL.
    Burst(Sleeper, Offer<'a>),
    /// The records and targets of a SEND for another station, under a scheme that acknowledges passively.
    Overheard(Records<'a>, Targets),
}

/// `N` is the size of the table of neighbours.
pub(crate) struct Station<const N: usize> {
    pub(crate) link: LinkLayer<N>,
    pub(crate) interests: Interests,
    pub(crate) router: Router,
    pub(crate) role: Role,
    pub(crate) position: Option<Position>,
    pub(crate) sensors: Vec<Attribute, MAX_SENSORS>,
    pub(crate) rng: Rng,
    pub(crate) stats: Stats,
    pub(crate) gate: Gate,
    pub(crate) answering: Answering<N>,
    pub(crate) booted: Instant,
    /// Whether the host knows that it has not declared all its interests.
    pub(crate) lacks_interests: bool,
    /// Whether a device's MAC serves the sleeping neighbours, and whether it sends all packets.
    keeps_slots: bool,
    sleeps: bool,
    /// The packet that the gate or the radio has, and until when its outcome is awaited.
    in_radio: Option<(PacketKind, Instant)>,
    audit: Instant,
}

impl<const N: usize> Station<N> {
    pub(crate) fn new(config: &Config, role: Role, now: Instant) -> Self {
        let identity = &config.identity;
        debug!("station {} starts at frame counter {}", identity.id.get(), identity.frame_counter);
        let entropy = u128::from_le_bytes(identity.entropy);
        let mut rng = Rng::with_seed((entropy >> 64) as u64 ^ u64::from(identity.id.get()));
        Self {
            link: LinkLayer::new(identity, entropy as u32),
            interests: Interests::new(now, matches!(role, Role::Sink { .. }), &mut rng),
            router: Router::new(now, &mut rng),
            role,
            position: config.position,
            sensors: Vec::new(),
            stats: Stats::default(),
            gate: Gate::new(config.saves_records),
            answering: Answering::default(),
            booted: now,
            lacks_interests: false,
            keeps_slots: false,
            sleeps: false,
            in_radio: None,
            audit: now + up_to(&mut rng, AUDIT_PERIOD),
            rng,
        }
    }

    pub(crate) fn keep_slots(&mut self, keeps_slots: bool, sleeps: bool) {
        (self.keeps_slots, self.sleeps) = (keeps_slots, sleeps);
        self.link.keep_slots(keeps_slots);
    }

    pub(crate) fn routing(&mut self, now: Instant) -> (&mut Router, Context<'_>) {
        let Self { link, interests, router, role, position, sensors, rng, .. } = self;
        let (id, role, position, neighbours) = (link.id(), *role, *position, link.neighbours());
        (router, Context { now, id, role, position, sensors, interests, neighbours, rng })
    }

    /// Passes any change in the interests on to the schemes. Returns whether there may have been one.
    pub(crate) fn sync_interests(&mut self, now: Instant) -> bool {
        let changed = self.interests.take_changed();
        if changed {
            let (router, mut cx) = self.routing(now);
            router.schemes().for_each(|(_, scheme)| scheme.interests_changed(&mut cx));
        }
        changed
    }

    /// Passes a record to the scheme of its interest, and returns that scheme's name and the record's targets.
    pub(crate) fn admit(&mut self, now: Instant, record: &Record<'_>, offer: Option<&Offer<'_>>) -> (Routing, Targets) {
        let routing = self.interests.routing_of(record.id.tag);
        let (router, mut cx) = self.routing(now);
        let (built, scheme) = router.scheme(routing);
        let from = offer.filter(|offer| offer.head.scheme == built.code()).map(|offer| (offer.from, &offer.head));
        (routing, scheme.admit(&mut cx, record, from))
    }

    pub(crate) fn acknowledges_passively(&mut self, head: &SendHead<'_>) -> bool {
        self.router.scheme(Routing::from_code(head.scheme)).1.acknowledges_passively()
    }

    /// Opens a frame, or says why it is refused.
    pub(crate) fn open(
        &mut self,
        now: Instant,
        Reception { frame, rssi_dbm, .. }: Reception<'_>,
    ) -> Result<Packet, Reject> {
        let (id, from, length) = (self.link.id().get(), frame.source.get(), frame.payload.len());
        match rssi_dbm {
            Some(dbm) => trace!("station {} hears {} bytes from {} at {} dBm", id, length, from, dbm),
            None => trace!("station {} hears {} bytes from {}", id, length, from),
        }
        self.link.open(now, frame).inspect_err(|reject| match reject {
            // These two point to a mistake in the set-up. The others are everyday events.
            Reject::Authentication | Reject::OwnId => debug!("station {} refuses {}: {}", id, from, reject.label()),
            _ => trace!("station {} refuses {}: {}", id, from, reject.label()),
        })
    }

    /// Acts on the control messages of a packet that arrived at `at`, and hands the others to `on_custody_message`.
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        at: Instant,
        packet: &Packet,
        mut on_custody_message: impl FnMut(&mut Self, NodeId, CustodyMessage<'_>),
    ) {
        if let Some(message) = self.hear_sleeper(at, packet) {
            return message.into_iter().for_each(|message| on_custody_message(self, packet.source, message));
        }
        let delay = (now - at).max(0);
        for (kind, body) in packet.messages() {
            match self.hear(now, delay, packet, kind, body) {
                Some(Some(message)) => on_custody_message(self, packet.source, message),
                Some(None) => {}
                None => count(&mut self.stats.skipped_messages),
            }
        }
    }

    /// Acts on one message, or returns it if it concerns custody. `None` if it is unknown or unreadable.
    /// `delay` is the time since the packet arrived.
    fn hear<'a>(
        &mut self,
        now: Instant,
        delay: Millis,
        packet: &Packet,
        kind: u8,
        body: Reader<'a>,
    ) -> Option<Option<CustodyMessage<'a>>> {
        let (from, rng) = (packet.source, &mut self.rng);
        match kind {
            // The link layer has already handled these.
            kind::RESYNC | kind::RESUME => {}
            kind::INTEREST => {
                let mut declaration = Declaration::read(body)?;
                declaration.age = declaration.age.saturating_add(delay);
                let skipped = self.interests.hear_interest(now, declaration, rng)?;
                self.stats.skipped_messages = self.stats.skipped_messages.saturating_add(skipped);
            }
            kind::CLEAR => self.interests.hear_clear(now, Clear::read(body)?, rng),
            kind::CHECK => self.interests.hear_check(now, Check::read(body)?, rng),
            kind::ACK if packet.destination != Destination::Broadcast => {
                return Some(Some(CustodyMessage::Ack(Ack::read(body)?)));
            }
            kind::SEND => {
                let (head, records) = SendHead::read(body)?;
                let (router, mut cx) = self.routing(now);
                // An unknown scheme's header is ignored, but its records are still taken.
                if let Some((_, scheme)) = router.schemes().find(|(routing, _)| routing.code() == head.scheme) {
                    scheme.hear_send(&mut cx, from, &head);
                }
                if head.receiver == cx.id {
                    return Some(Some(CustodyMessage::Offer(Offer { from, head, records: Records::new(records)? })));
                }
                if self.acknowledges_passively(&head) {
                    let targets = self.router.scheme(Routing::from_code(head.scheme)).1.overheard_targets(&head);
                    return Some(Some(CustodyMessage::Overheard(Records::new(records)?, targets)));
                }
            }
            _ => {
                let (router, mut cx) = self.routing(now);
                router.schemes().find_map(|(_, scheme)| scheme.hear(&mut cx, from, kind, body.clone()))?;
            }
        }
        Some(None)
    }

    /// Tells the link estimator and the schemes how a SEND ended: with its ACK or without.
    pub(crate) fn sent(&mut self, now: Instant, to: NodeId, ack: Option<Ack>) {
        match (self.link.neighbours_mut().quality_mut(to), ack) {
            (Some(link), Some(_)) => link.acknowledged(),
            (Some(link), None) => link.unacknowledged(now),
            (None, _) => {}
        }
        let (router, mut cx) = self.routing(now);
        let outcome =
            ack.map_or(Outcome::Unanswered, |ack| if ack.full { Outcome::Full } else { Outcome::Acknowledged });
        router.schemes().for_each(|(_, scheme)| scheme.sent(&mut cx, to, outcome));
    }

    pub(crate) fn is_radio_free(&self) -> bool {
        self.in_radio.is_none() && !self.sleeps
    }

    pub(crate) fn send_ack(&mut self, now: Instant, to: NodeId, ack: Ack, routing: Routing) -> Option<Transmit> {
        let mut messages = Messages::default();
        ack.write(&mut messages)?;
        if routing == Routing::Auto {
            self.piggyback(now, Destination::Node(to), &mut messages);
        }
        self.send(now, Destination::Node(to), PacketKind::Ack, Some(routing), messages)
    }

    fn piggyback(&mut self, now: Instant, to: Destination, messages: &mut Messages) {
        let (router, mut cx) = self.routing(now);
        router.auto.piggyback(&mut cx, to, messages);
    }

    /// The control messages that are due, as many as fit one packet.
    pub(crate) fn poll_control(&mut self, now: Instant) -> Option<Transmit> {
        if let Some(repair) = self.link.poll_repair() {
            return Some(self.start_transmit(now, repair.labelled(PacketKind::Resync, None)));
        }
        if let Some(answer) = self.answer_sleeper(now) {
            return Some(answer);
        }
        if is_due(self.interests.next_write(), now) {
            let mut messages = Messages::default();
            self.interests.write(now, &mut self.rng, &mut messages);
            if !messages.0.is_empty() {
                self.piggyback(now, Destination::Broadcast, &mut messages);
                return self.send(now, Destination::Broadcast, PacketKind::Interests, None, messages);
            }
        }
        let (router, mut cx) = self.routing(now);
        let due = router.schemes().filter(|(_, scheme)| is_due(scheme.next_write(), now));
        let (routing, to, messages) = due.into_iter().find_map(|(routing, scheme)| {
            let mut messages = Messages::default();
            let to = scheme.write(&mut cx, &mut messages).filter(|_| !messages.0.is_empty())?;
            Some((routing, to, messages))
        })?;
        let mut transmit = self.send(now, to, PacketKind::Routing, Some(routing), messages)?;
        transmit.mac_ack = to != Destination::Broadcast;
        Some(transmit)
    }

    fn next_control(&self) -> Option<Instant> {
        earliest([self.interests.next_write(), self.router.next_write()])
    }

    pub(crate) fn send(
        &mut self,
        now: Instant,
        to: Destination,
        kind: PacketKind,
        routing: Option<Routing>,
        messages: Messages,
    ) -> Option<Transmit> {
        let transmit = self.link.seal(to, messages)?.labelled(kind, routing);
        Some(self.start_transmit(now, transmit))
    }

    fn start_transmit(&mut self, now: Instant, transmit: Transmit) -> Transmit {
        let (kind, length, to) = (transmit.kind(), transmit.payload().len(), transmit.destination.address());
        trace!("station {} sends {} bytes to {}: {}", self.link.id().get(), length, to, kind.label());
        self.in_radio = Some((kind, now + RADIO_TIMEOUT));
        transmit
    }

    /// Puts the packet that was sealed last, if there is a new one, through the gate.
    pub(crate) fn poll_gate(&mut self, now: Instant, sealed: Option<Transmit>) -> Option<Event> {
        if let Some(transmit) = sealed {
            self.gate.hold(transmit, self.link.counter().wrapping_sub(1));
        }
        let event = self.gate.poll()?;
        match (&event, &mut self.in_radio) {
            // The radio gets its full time, however long the host took to store.
            (Event::Transmit(_), Some((_, until))) => *until = now + RADIO_TIMEOUT,
            (Event::SaveCounter(counter), _) => {
                debug!("station {} reserves frame counters up to {}", self.link.id().get(), *counter);
            }
            _ => {}
        }
        Some(event)
    }

    /// Frees the radio, and returns the kind of packet that it had. While the gate holds a packet, an outcome can
    /// only be a late one of an earlier packet, and is ignored.
    pub(crate) fn transmit_done(&mut self, outcome: TransmitOutcome) -> Option<PacketKind> {
        let (kind, _) = self.in_radio.take_if(|_| !self.gate.is_holding())?;
        if outcome != TransmitOutcome::Sent {
            trace!("station {}'s {} packet: {}", self.link.id().get(), kind.label(), outcome.label());
        }
        Some(kind)
    }

    /// Tells whether the packet's outcome is overdue. If so, the caller is to report it as failed.
    pub(crate) fn give_up_overdue_packet(&mut self, now: Instant) -> bool {
        let is_overdue = self.in_radio.is_some_and(|(_, until)| until <= now);
        if is_overdue {
            let culprit = if self.gate.is_holding() { "storage" } else { "radio" };
            debug!("station {} drops a packet: its {} has not answered", self.link.id().get(), culprit);
            self.gate.time_out();
        }
        is_overdue
    }

    /// Runs the timers. Returns whether there was an audit, so that the caller can do its own.
    pub(crate) fn handle_timeout(&mut self, now: Instant) -> bool {
        self.interests.handle_timeout(now, &mut self.rng);
        if now < self.audit {
            return false;
        }
        self.audit = now + AUDIT_PERIOD;
        self.link.audit(now);
        self.answering.audit();
        if self.sleeps {
            self.router.auto.forget_awake_routes();
        }
        self.interests.audit(now, &mut self.rng);
        let (router, mut cx) = self.routing(now);
        router.schemes().for_each(|(_, scheme)| scheme.audit(&mut cx));
        true
    }

    /// The earliest of this station's timers and `send`. Sends and control messages count only while the radio is free.
    pub(crate) fn next_deadline(&self, send: Option<Instant>) -> Option<Instant> {
        let radio = self
            .in_radio
            .map(|(_, until)| until)
            .or_else(|| (!self.sleeps).then(|| earliest([self.next_control(), send]))?);
        earliest([radio, Some(self.audit), self.interests.next_timeout()])
    }

    #[cfg(feature = "scramble")]
    pub(crate) fn chaos(&self, now: Instant, seed: u64) -> crate::scramble::Chaos {
        crate::scramble::Chaos::new(
            now,
            seed,
            self.link.neighbours().ids(),
            self.interests.iter().map(|entry| entry.tag()),
        )
    }

    /// Scrambles the shared parts, and gives the means to scramble the rest.
    #[cfg(feature = "scramble")]
    pub(crate) fn scramble(&mut self, now: Instant, seed: u64) -> crate::scramble::Chaos {
        use crate::scramble::Scramble;

        let mut chaos = self.chaos(now, seed);
        self.link.scramble(&mut chaos);
        self.interests.scramble(&mut chaos);
        self.router.schemes().for_each(|(_, scheme)| scheme.scramble(&mut chaos));
        chaos
    }
}
