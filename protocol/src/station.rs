//! What a node and a sink have in common: the link, the interests, the routing schemes and the turn at the radio.

use fastrand::Rng;

use crate::{
    Destination, Frame, FrameClass, Identity, Instant, NodeId, Reject, Routing, Stats, Transmit,
    interests::Interests,
    link::Link,
    model::frame::count,
    routing::{Context, Role, Router},
    time::{Millis, SECOND, earliest},
    timer::up_to,
    wire::{
        codec::Reader,
        message::{Ack, Check, Clear, Declaration, Offer, SendHead, kind},
        packet::{Messages, Packet},
        record::Records,
    },
};

/// A radio that has not reported on a packet by then is taken to have failed. Drivers give up sooner.
const RADIO_TIMEOUT: Millis = 5 * SECOND;
/// How often all state is checked for what has expired or cannot be. It bounds the harm of a corrupted timer.
const AUDIT_PERIOD: Millis = 10 * SECOND;

/// A message that concerns custody, which a node and a sink handle differently.
pub(crate) enum Custodial<'a> {
    Offer(Offer<'a>),
    Ack(Ack),
}

/// `N` is the size of the table of neighbours.
pub(crate) struct Station<const N: usize> {
    pub(crate) link: Link<N>,
    pub(crate) interests: Interests,
    pub(crate) router: Router,
    pub(crate) role: Role,
    pub(crate) rng: Rng,
    pub(crate) stats: Stats,
    /// The packet that the radio has, and until when we wait for it.
    in_radio: Option<(FrameClass, Instant)>,
    audit: Instant,
}

impl<const N: usize> Station<N> {
    pub(crate) fn new(identity: &Identity, role: Role, now: Instant) -> Self {
        let entropy = u128::from_le_bytes(identity.entropy);
        let mut rng = Rng::with_seed((entropy >> 64) as u64 ^ u64::from(identity.id.get()));
        Self {
            link: Link::new(identity, entropy as u32),
            interests: Interests::new(now, matches!(role, Role::Sink { .. }), &mut rng),
            router: Router::new(now, &mut rng),
            role,
            stats: Stats::default(),
            in_radio: None,
            audit: now + up_to(&mut rng, AUDIT_PERIOD),
            rng,
        }
    }

    pub(crate) fn routing(&mut self, now: Instant) -> (&mut Router, Context<'_>) {
        let Self { link, router, role, rng, .. } = self;
        (router, Context { now, id: link.id(), role: *role, neighbours: link.neighbours(), rng })
    }

    /// Opens a frame, acts on its control messages, and hands the others to `custodial`.
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        frame: Frame<'_>,
        mut custodial: impl FnMut(&mut Self, NodeId, Custodial<'_>),
    ) -> Result<(), Reject> {
        let packet = self.link.open(now, frame)?;
        for (kind, body) in packet.messages() {
            match self.hear(now, &packet, kind, body) {
                Some(Some(message)) => custodial(self, packet.source, message),
                Some(None) => {}
                None => count(&mut self.stats.skipped_messages),
            }
        }
        Ok(())
    }

    /// `None` if the message is unknown or unreadable.
    fn hear<'a>(&mut self, now: Instant, packet: &Packet, kind: u8, body: Reader<'a>) -> Option<Option<Custodial<'a>>> {
        let (from, rng) = (packet.source, &mut self.rng);
        match kind {
            // The link has seen to these.
            kind::RESYNC | kind::RESUME => {}
            kind::INTEREST => {
                let skipped = self.interests.hear_interest(now, Declaration::read(body)?, rng)?;
                self.stats.skipped_messages = self.stats.skipped_messages.saturating_add(skipped);
            }
            kind::CLEAR => self.interests.hear_clear(now, Clear::read(body)?, rng),
            kind::CHECK => self.interests.hear_check(now, Check::read(body)?, rng),
            kind::ACK if packet.destination != Destination::Broadcast => {
                return Some(Some(Custodial::Ack(Ack::read(body)?)));
            }
            kind::SEND => {
                let (head, records) = SendHead::read(body)?;
                let (router, mut cx) = self.routing(now);
                // The header of a scheme that we do not know means nothing to us, but its records are as good as any.
                if let Some(routing) = Routing::known(head.scheme) {
                    router.scheme(routing).hear_send(&mut cx, from, &head);
                }
                if head.receiver == cx.id {
                    return Some(Some(Custodial::Offer(Offer { from, head, records: Records::new(records)? })));
                }
            }
            _ => {
                let (router, mut cx) = self.routing(now);
                router.schemes().find_map(|scheme| scheme.hear(&mut cx, from, kind, body.clone()))?;
            }
        }
        Some(None)
    }

    /// A SEND has ended, with its ACK or without.
    pub(crate) fn sent(&mut self, now: Instant, to: NodeId, ack: Option<Ack>) {
        match (self.link.neighbours_mut().quality_mut(to), ack) {
            (Some(link), Some(_)) => link.acknowledged(),
            (Some(link), None) => link.unacknowledged(now),
            (None, _) => {}
        }
        let (router, mut cx) = self.routing(now);
        router.schemes().for_each(|scheme| scheme.sent(&mut cx, to, ack.is_some_and(|ack| ack.full)));
    }

    pub(crate) fn is_radio_free(&self) -> bool {
        self.in_radio.is_none()
    }

    pub(crate) fn send_ack(&mut self, now: Instant, to: NodeId, ack: Ack) -> Option<Transmit> {
        let mut messages = Messages::default();
        ack.write(&mut messages)?;
        self.send(now, Destination::Node(to), FrameClass::Ack, messages)
    }

    /// The control messages that are due, as many as fit one packet.
    pub(crate) fn poll_control(&mut self, now: Instant) -> Option<Transmit> {
        if let Some(repair) = self.link.poll_repair() {
            self.in_radio = Some((FrameClass::Control, now + RADIO_TIMEOUT));
            return Some(repair);
        }
        if self.next_control().is_none_or(|at| now < at) {
            return None;
        }
        let mut messages = Messages::default();
        let (router, mut cx) = self.routing(now);
        router.schemes().for_each(|scheme| scheme.write(&mut cx, &mut messages));
        self.interests.write(now, &mut self.rng, &mut messages);
        if messages.0.is_empty() { None } else { self.send(now, Destination::Broadcast, FrameClass::Control, messages) }
    }

    fn next_control(&self) -> Option<Instant> {
        earliest([self.interests.next_write(), self.router.next_write()])
    }

    pub(crate) fn send(
        &mut self,
        now: Instant,
        to: Destination,
        class: FrameClass,
        messages: Messages,
    ) -> Option<Transmit> {
        let mut transmit = self.link.seal(to, messages)?;
        transmit.class = class;
        self.in_radio = Some((class, now + RADIO_TIMEOUT));
        Some(transmit)
    }

    /// Frees the radio, and tells what it had.
    pub(crate) fn transmit_done(&mut self) -> Option<FrameClass> {
        self.in_radio.take().map(|(class, _)| class)
    }

    pub(crate) fn is_radio_overdue(&self, now: Instant) -> bool {
        self.in_radio.is_some_and(|(_, until)| until <= now)
    }

    /// Tells whether there was an audit, for the caller to do its own.
    pub(crate) fn handle_timeout(&mut self, now: Instant) -> bool {
        self.interests.handle_timeout(now, &mut self.rng);
        if now < self.audit {
            return false;
        }
        self.audit = now + AUDIT_PERIOD;
        self.link.audit(now);
        self.interests.audit(now);
        let (router, mut cx) = self.routing(now);
        router.schemes().for_each(|scheme| scheme.audit(&mut cx));
        true
    }

    /// The first of this station's timers and `send`, which like its own messages has to wait for the radio.
    pub(crate) fn next_deadline(&self, send: Option<Instant>) -> Option<Instant> {
        let radio = self.in_radio.map(|(_, until)| until).or_else(|| earliest([self.next_control(), send]));
        earliest([radio, Some(self.audit), self.interests.next_timeout()])
    }

    /// Scrambles the shared parts, and gives the means to scramble the rest.
    #[cfg(feature = "scramble")]
    pub(crate) fn scramble(&mut self, now: Instant, seed: u64) -> crate::scramble::Chaos {
        use crate::scramble::{Chaos, Scramble};

        let mut chaos = Chaos::new(now, seed, self.link.neighbours().ids());
        self.link.scramble(&mut chaos);
        self.interests.scramble(&mut chaos);
        self.router.camp.scramble(&mut chaos);
        chaos
    }
}
