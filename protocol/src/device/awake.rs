//! Channel access for a radio that always listens: what a dongle does for its host.

use super::radio::{Ticks, ticks_from_micros};
use crate::{
    Transmit, TransmitOutcome,
    mac::csma::{Access, Csma, Next},
    wire::packet::sequence_number,
};

pub(super) struct AwakeMac {
    csma: Csma,
    /// The packet that is being sent.
    outgoing: Option<Transmit>,
    /// When its back-off, or its wait for an acknowledgement, ends.
    deadline: Ticks,
}

impl AwakeMac {
    /// `seed` must differ from boot to boot, and between neighbours.
    pub(super) fn new(seed: u64) -> Self {
        Self { csma: Csma::new(seed), outgoing: None, deadline: 0 }
    }

    pub(super) fn begin(&mut self, now: Ticks, transmit: Transmit) {
        let asks_for_ack = transmit.mac_ack && transmit.destination != crate::Destination::Broadcast;
        let next = self.csma.begin(Access::FIRMWARE, asks_for_ack.then_some(sequence_number(transmit.payload())));
        self.outgoing = Some(transmit);
        self.follow(now, next);
    }

    pub(super) fn deadline(&self) -> Option<Ticks> {
        self.outgoing.as_ref().map(|_| self.deadline)
    }

    pub(super) fn is_awaiting_ack(&self) -> bool {
        self.outgoing.is_some() && self.csma.is_awaiting_ack()
    }

    /// The packet, once its back-off is over. Report to [`Self::attempted`].
    pub(super) fn due(&self, now: Ticks) -> Option<&Transmit> {
        self.outgoing.as_ref().filter(|_| self.deadline <= now && !self.csma.is_awaiting_ack())
    }

    pub(super) fn attempted(&mut self, now: Ticks, was_sent: bool) -> Option<TransmitOutcome> {
        let next = if was_sent { self.csma.sent() } else { self.csma.channel_busy() };
        self.follow(now, next)
    }

    pub(super) fn acknowledged(&mut self, now: Ticks, sequence: u8) -> Option<TransmitOutcome> {
        let next = self.csma.acknowledged(sequence)?;
        self.follow(now, next)
    }

    /// Tries again, or gives up, if the acknowledgement is overdue.
    pub(super) fn handle_timeout(&mut self, now: Ticks) -> Option<TransmitOutcome> {
        let next = (self.is_awaiting_ack() && self.deadline <= now).then(|| self.csma.ack_overdue())?;
        self.follow(now, next)
    }

    fn follow(&mut self, now: Ticks, next: Next) -> Option<TransmitOutcome> {
        match next {
            Next::BackOff { micros } | Next::AwaitAck { micros } => {
                self.deadline = now + ticks_from_micros(micros.into());
                None
            }
            Next::Done(outcome) => {
                self.outgoing = None;
                Some(outcome)
            }
        }
    }
}
