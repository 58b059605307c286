//! The link layer: seals and opens packets, refuses replays, and keeps the table of neighbours.
//!
//! A neighbour's first packet is taken on trust. After that its counter must rise. If it has gone back, as after a
//! restored backup, RESYNC tells the neighbour which counter to go on from. If that counter cannot be right, the
//! neighbour answers with RESUME, which proves that it is live and resets the replay window.

mod neighbours;
mod one_way;
mod quality;
mod replay;

use self::{
    neighbours::Neighbour,
    one_way::OneWayLinks,
    replay::{Freshness, Window},
};
pub(crate) use self::{
    neighbours::Neighbours,
    quality::{ONE, Quality},
};
use crate::{
    Destination, Frame, Identity, Instant, NodeId, Reject, Transmit,
    time::{Millis, SECOND},
    timer::clamp_timer,
    wire::{
        message::{Resync, kind},
        packet::{Cipher, Messages, Packet},
    },
};

/// The furthest that RESYNC moves a counter: years of traffic, but so little of the range that neighbours who miss a
/// few such jumps still see the counter rise.
const MAX_JUMP: u32 = 1 << 28;
/// The least time between RESYNCs, so that a stream of replays cannot make a station fill the channel.
const RESYNC_GAP: Millis = SECOND / 4;

/// A sleeping neighbour would not hear a RESYNC. So once nothing has been taken from it for this long, a refused packet
/// clears its replay window. Shorter would mend a wrong counter sooner, and let a recorded packet in sooner.
const SLOT_WINDOW_LIFETIME: Millis = 60 * SECOND;

pub(crate) struct LinkLayer<const N: usize> {
    id: NodeId,
    cipher: Cipher,
    salt: u32,
    counter: u32,
    broadcasts: u8,
    /// Packets sealed or opened, which is most of the work of a sleeping node's processor. It wraps.
    ciphered: u32,
    neighbours: Neighbours<heapless::Vec<Neighbour, N>>,
    one_way: OneWayLinks,
    /// The RESYNC or RESUME to send next.
    repair: Option<(NodeId, u8, Resync)>,
    quiet_until: Option<Instant>,
    keeps_slots: bool,
}

impl<const N: usize> LinkLayer<N> {
    pub(crate) fn new(identity: &Identity, salt: u32) -> Self {
        Self {
            id: identity.id,
            cipher: Cipher::new(&identity.key),
            salt,
            counter: identity.frame_counter,
            broadcasts: 0,
            ciphered: 0,
            neighbours: Neighbours::new(),
            one_way: OneWayLinks::default(),
            repair: None,
            quiet_until: None,
            keeps_slots: false,
        }
    }

    pub(crate) fn id(&self) -> NodeId {
        self.id
    }

    pub(crate) fn counter(&self) -> u32 {
        self.counter
    }

    pub(crate) fn set_cipher(&mut self, cipher: Cipher) {
        self.cipher = cipher;
    }

    pub(crate) fn ciphered(&self) -> u32 {
        self.ciphered
    }

    pub(crate) fn neighbours(&self) -> &Neighbours {
        &self.neighbours
    }

    pub(crate) fn neighbours_mut(&mut self) -> &mut Neighbours {
        &mut self.neighbours
    }

    /// Changes the salt. Neighbours take that for a reboot, and so forget the SENDs that we did not acknowledge.
    pub(crate) fn renew_salt(&mut self) {
        self.salt = self.salt.wrapping_add(1);
    }

    pub(crate) fn seal(&mut self, destination: Destination, messages: Messages) -> Option<Transmit> {
        self.broadcasts = self.broadcasts.wrapping_add((destination == Destination::Broadcast).into());
        let Self { id: source, salt, counter, broadcasts, .. } = *self;
        self.advance(1);
        self.ciphered = self.ciphered.wrapping_add(1);
        let sealed = self.cipher.seal(&Packet { source, destination, salt, counter, broadcasts, messages })?;
        Transmit::new(destination, &sealed.0)
    }

    fn advance(&mut self, steps: u32) {
        let wrapped;
        (self.counter, wrapped) = self.counter.overflowing_add(steps);
        if wrapped {
            self.renew_salt();
        }
    }

    /// Makes the link layer start afresh with a neighbour in slots whose packets it has long been refusing.
    pub(crate) fn keep_slots(&mut self, keeps_slots: bool) {
        self.keeps_slots = keeps_slots;
    }

    pub(crate) fn open(&mut self, now: Instant, frame: Frame<'_>) -> Result<Packet, Reject> {
        if ![Destination::Broadcast, Destination::Node(self.id)].contains(&frame.destination) {
            return Err(Reject::Misaddressed);
        }
        self.ciphered = self.ciphered.wrapping_add(1);
        let packet = self.cipher.open(frame)?;
        if packet.source == self.id {
            return Err(Reject::OwnId);
        }
        // This comes before the replay check, since two neighbours may each be refusing the other's packets.
        if packet.destination != Destination::Broadcast {
            self.handle_resync(&packet);
        }
        let is_in_slot = matches!(packet.messages().next(), Some((kind::BEACON | kind::SLOT, _)));
        let admitted = self.admit(now, &packet);
        if admitted.is_err() && self.keeps_slots && is_in_slot {
            self.repair.take_if(|(to, kind, _)| (*to, *kind) == (packet.source, kind::RESYNC));
            self.neighbours_mut().forget_if_silent(packet.source, now - SLOT_WINDOW_LIFETIME);
        }
        admitted.map(|()| packet)
    }

    fn handle_resync(&mut self, packet: &Packet) {
        for (kind, body) in packet.messages().filter(|(kind, _)| matches!(*kind, kind::RESYNC | kind::RESUME)) {
            let Some(Resync { highest, .. }) = Resync::read(body).filter(|hint| hint.salt == self.salt) else {
                continue;
            };
            let ahead = highest.wrapping_sub(self.counter);
            if kind == kind::RESUME {
                let neighbour = self.neighbours_mut().get_mut(packet.source);
                if let Some(neighbour) = neighbour.filter(|neighbour| neighbour.window.highest == highest) {
                    neighbour.window = Window::starting_at(packet.counter.wrapping_sub(1));
                }
                continue;
            }
            if ahead < MAX_JUMP {
                self.advance(ahead + 1);
            } else if ahead.wrapping_neg() > MAX_JUMP {
                self.repair = Some((packet.source, kind::RESUME, Resync { salt: packet.salt, highest }));
            } else {
                continue;
            }
            // The neighbour hears us. It refused our SENDs for their counter, so they say nothing about the link.
            if let Some(quality) = self.neighbours_mut().quality_mut(packet.source) {
                quality.forget_sends();
            }
        }
    }

    fn admit(&mut self, now: Instant, packet: &Packet) -> Result<(), Reject> {
        let Packet { source: id, salt, counter, broadcasts, .. } = *packet;
        let mut newcomer = Neighbour {
            id,
            salt,
            window: Window::starting_at(counter),
            heard: now,
            quality: Quality::new(now, broadcasts),
        };
        let neighbours: &mut Neighbours = &mut self.neighbours;
        let Some(known) = neighbours.get_mut(id) else {
            if self.one_way.contains(now, id) {
                newcomer.quality.presume_one_way();
            }
            if let Some(evicted) = neighbours.insert(now, newcomer).filter(|evicted| evicted.quality.seems_one_way()) {
                self.one_way.insert(now, evicted.id);
            }
            return Ok(());
        };
        let rebooted = known.salt != salt;
        match known.window.check(counter) {
            Freshness::Newest if rebooted => *known = newcomer,
            Freshness::Newest => {
                known.heard = now;
                known.quality.heard(broadcasts, packet.destination == Destination::Broadcast);
            }
            Freshness::Late if !rebooted => {}
            Freshness::Seen if !rebooted => return Err(Reject::Replay),
            _ => {
                if self.repair.is_none() && self.quiet_until.is_none_or(|until| until <= now) {
                    self.repair = Some((id, kind::RESYNC, Resync { salt, highest: known.window.highest }));
                    self.quiet_until = Some(now + RESYNC_GAP);
                }
                return Err(Reject::Replay);
            }
        }
        Ok(())
    }

    pub(crate) fn poll_repair(&mut self) -> Option<Transmit> {
        let (to, kind, hint) = self.repair.take()?;
        let mut messages = Messages::default();
        hint.write(kind, &mut messages)?;
        self.seal(Destination::Node(to), messages)
    }

    /// The neighbour that is owed a RESUME.
    pub(crate) fn awaits_resume(&self) -> Option<NodeId> {
        self.repair.filter(|(_, kind, _)| *kind == kind::RESUME).map(|(to, ..)| to)
    }

    /// The RESYNC or RESUME for this neighbour, if one is waiting.
    pub(crate) fn poll_repair_for(&mut self, id: NodeId) -> Option<Transmit> {
        self.repair.filter(|(to, ..)| *to == id).and_then(|_| self.poll_repair())
    }

    pub(crate) fn audit(&mut self, now: Instant) {
        clamp_timer(&mut self.quiet_until, now + RESYNC_GAP);
        self.neighbours_mut().audit(now);
    }
}

#[cfg(feature = "scramble")]
impl<const N: usize> crate::scramble::Scramble for LinkLayer<N> {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        (self.salt, self.counter, self.broadcasts) = (chaos.rng.u32(..), chaos.rng.u32(..), chaos.rng.u8(..));
        self.quiet_until = chaos.timer();
        self.neighbours_mut().scramble(chaos);
        self.one_way.scramble(chaos);
    }
}
