//! A whole node on a microcontroller, apart from its registers. The firmware and the simulator both run this code.
//!
//! A host polls a [`Device`], carries out the [`Action`] that it gives, and polls again with the [`Outcome`]. So every
//! decision on when the radio is on, and what goes to flash, is made here. The module is public only for Catchment's
//! own crates, and may change in any release.

pub mod aes;
mod awake;
pub mod gauge;
mod radio;
mod storage;

use embedded_storage::nor_flash::NorFlash;
use heapless::Vec;

pub use self::radio::{
    Action, BUSY_THRESHOLD_DBM, FRAME_DETECTION, Outcome, START_UP, TICKS_PER_SECOND, Ticks, airtime, instant,
    ticks_from_micros,
};
use self::{awake::AwakeMac, radio::ticks, storage::Storage};
use crate::{
    Attribute, Config, Event, FrameClass, Identity, Node, NodeId, Provision, Reception, Routing, Sample, SampleRequest,
    Settings, TooManySensors, TransmitOutcome,
    mac::{self, DataFrame, Endpoint},
};

/// No action lasts longer than this, so that a host can feed a watchdog between them.
pub const LONGEST_ACTION: Ticks = 16 * TICKS_PER_SECOND;

/// What the frame of the last [`Action::Send`] is for. Only for accounting.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A MAC acknowledgement.
    MacAck,
    /// A packet, with the labels that its [`Transmit`](crate::Transmit) has.
    Packet {
        /// What it carries.
        class: FrameClass,
        /// The scheme that it serves.
        routing: Option<Routing>,
        /// The one station that should act on it.
        meant_for: Option<NodeId>,
    },
}

/// A node with its MAC and its flash.
pub struct Device {
    node: Node,
    endpoint: Endpoint,
    storage: Storage,
    awake: AwakeMac,
    sequence: u8,
    /// The frame that is being sent.
    outgoing: [u8; mac::MAX_FRAME],
    purpose: Purpose,
    is_sending: bool,
    /// A frame that waits while its MAC acknowledgement is sent, and when it ended.
    incoming: Option<(Vec<u8, { mac::MAX_FRAME }>, Ticks)>,
}

impl Device {
    /// A device that has just been powered. `entropy` must be fresh at each boot.
    pub fn boot(
        settings: &Settings,
        entropy: [u8; 16],
        sensors: &[Attribute],
        flash: &mut impl NorFlash,
        now: Ticks,
    ) -> Result<Self, TooManySensors> {
        let Provision { id, key, pan_id, position, .. } = settings.provision.clone();
        let (mut storage, frame_counter) = Storage::open(flash);
        let config = Config::new(Identity { id, key, entropy, frame_counter }).with_position(position);
        let mut node = Node::with_config(config.with_saved_records(), sensors, instant(now))?;
        storage.restore(flash, &mut node, instant(now));
        let seed = u128::from_le_bytes(entropy) as u64;
        Ok(Self {
            node,
            endpoint: Endpoint::new(pan_id, id),
            storage,
            awake: AwakeMac::new(seed),
            sequence: seed as u8,
            outgoing: [0; mac::MAX_FRAME],
            purpose: Purpose::MacAck,
            is_sending: false,
            incoming: None,
        })
    }

    /// Takes the outcome of the last action, and gives the next.
    pub fn poll(&mut self, now: Ticks, outcome: Outcome<'_>, flash: &mut impl NorFlash) -> Action<'_> {
        if core::mem::take(&mut self.is_sending) {
            let ended = self.awake.attempted(now, outcome == Outcome::Done);
            self.report(now, ended);
        }
        if let Outcome::Heard { frame, .. } = outcome {
            if let Some(sequence) = mac::acknowledged_sequence(frame) {
                let ended = self.awake.acknowledged(now, sequence);
                self.report(now, ended);
            } else if let Some(data) = DataFrame::parse(frame).ok().filter(|it| self.endpoint.accept(it).is_ok()) {
                self.incoming = Vec::from_slice(frame).ok().map(|frame| (frame, now));
                if let Some(sequence) = data.sequence_to_acknowledge() {
                    self.outgoing[..3].copy_from_slice(&mac::acknowledgement(sequence));
                    self.purpose = Purpose::MacAck;
                    return Action::Send { at: now, frame: &self.outgoing[..3], assess: false };
                }
            }
        }
        if let Some((bytes, at)) = self.incoming.take()
            && let Some(frame) = DataFrame::parse(&bytes).ok().and_then(|data| self.endpoint.accept(&data).ok())
        {
            _ = self.node.handle_frame(instant(now), Reception::new(frame, instant(at)));
            return Action::Poll;
        }
        let ended = self.awake.handle_timeout(now);
        self.report(now, ended);
        if let Some(until) = self.awake.deadline().filter(|_| self.awake.is_awaiting_ack()) {
            return Action::Listen { from: now, until };
        }
        if self.node.next_deadline().is_some_and(|at| at <= instant(now)) {
            self.node.handle_timeout(instant(now));
        }
        if let Some(event) = self.node.poll_event(instant(now)) {
            match event {
                Event::Sample(request) => return Action::Sample(request),
                Event::Transmit(transmit) => {
                    self.sequence = self.sequence.wrapping_add(1);
                    self.awake.begin(now, transmit, self.sequence);
                }
                Event::SaveCounter(counter) => {
                    self.storage.save_counter(flash, counter);
                    self.node.counter_saved();
                }
                _ => {
                    self.storage.sync(flash, &mut self.node, instant(now));
                    self.node.records_saved();
                }
            }
            return Action::Poll;
        }
        if let Some((transmit, sequence)) = self.awake.due(now) {
            let frame = self.endpoint.frame(*sequence, transmit.destination, transmit.mac_ack, transmit.payload());
            self.purpose =
                Purpose::Packet { class: transmit.class, routing: transmit.routing, meant_for: transmit.meant_for };
            self.is_sending = true;
            return Action::Send { at: now, frame: frame.emit(&mut self.outgoing).unwrap_or_default(), assess: true };
        }
        self.storage.sync(flash, &mut self.node, instant(now));
        if self.storage.wants_erase() {
            self.storage.erase(flash);
            return Action::Poll;
        }
        let timers = [self.awake.deadline(), self.node.next_deadline().map(|at| ticks(at.max(instant(now) + 1)))];
        Action::Listen { from: now, until: timers.into_iter().flatten().fold(now + LONGEST_ACTION, Ticks::min) }
    }

    fn report(&mut self, now: Ticks, outcome: Option<TransmitOutcome>) {
        if let Some(outcome) = outcome {
            self.node.transmit_done(instant(now), outcome);
        }
    }

    /// Hands in what a sensor gave.
    pub fn submit_sample(&mut self, now: Ticks, request: SampleRequest, sample: Sample) {
        self.node.submit_sample(instant(now), request, sample);
    }

    /// The node, to look at.
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// The node, to tell it its charge or its position.
    pub fn node_mut(&mut self) -> &mut Node {
        &mut self.node
    }

    /// What the last frame that the device asked to send is for.
    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    /// How many packets the processor has sealed or opened since boot. It wraps.
    pub fn packets_ciphered(&self) -> u32 {
        self.node.station.link.ciphered()
    }

    /// Fills the state of the protocol and the MAC with random values. The records in custody stay.
    #[cfg(feature = "scramble")]
    pub fn scramble(&mut self, now: Ticks, seed: u64) {
        self.node.scramble(instant(now), seed);
    }
}
