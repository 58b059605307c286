//! Unslotted CSMA-CA, and retries while no acknowledgement comes. The firmware and the simulator both run this code.
//!
//! It has no clock: each call says what the radio is to do [`Next`], and the radio reports back. The module is public
//! only for Catchment's own crates, and may change in any release.

use fastrand::Rng;

use crate::TransmitOutcome;

/// aUnitBackoffPeriod: 20 symbols.
const BACKOFF_PERIOD_US: u32 = 320;
/// macMinBe: the first back-off is under 2³ periods. More would part senders better, and delay every frame.
const MIN_EXPONENT: u8 = 3;
/// macMaxBe: no back-off reaches 2⁵ periods. More would outlast a busier channel, and hold up the next packet.
const MAX_EXPONENT: u8 = 5;

/// How hard a radio tries to get one frame through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// Whether the radio backs off and assesses the channel before it sends.
    pub csma: bool,
    /// Further assessments after the first finds the channel busy.
    pub max_backoffs: u8,
    /// Further attempts after the first gets no acknowledgement.
    pub max_retries: u8,
    /// How long an acknowledgement may take, from the end of the frame.
    pub ack_wait_us: u32,
}

impl Access {
    /// The standard's defaults, which dongles use: macMaxCsmaBackoffs, macMaxFrameRetries and macAckWaitDuration.
    pub const STANDARD: Self = Self { csma: true, max_backoffs: 4, max_retries: 3, ack_wait_us: 864 };
    /// The firmware's. It waits twice as long, for a neighbour that acknowledges in software, as it does itself.
    pub const FIRMWARE: Self = Self { ack_wait_us: 2 * Self::STANDARD.ack_wait_us, ..Self::STANDARD };
}

/// What the radio is to do about its frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// Wait, then send if the channel is clear. Report [`Csma::sent`] or [`Csma::channel_busy`].
    BackOff {
        /// How long to wait.
        micros: u32,
    },
    /// Listen. Report each acknowledgement to [`Csma::acknowledged`], and [`Csma::ack_overdue`] at the end.
    AwaitAck {
        /// How long to listen.
        micros: u32,
    },
    /// Nothing more: this is how the frame ended.
    Done(TransmitOutcome),
}

/// The channel access of one radio, for one frame at a time.
#[derive(Debug)]
pub struct Csma {
    rng: Rng,
    access: Access,
    /// The frame's sequence number, if it asks for an acknowledgement.
    sequence: Option<u8>,
    is_awaiting_ack: bool,
    backoffs: u8,
    retries: u8,
}

impl Csma {
    /// Neighbours need different seeds, or they would pick the same back-offs.
    pub fn new(seed: u64) -> Self {
        let rng = Rng::with_seed(seed);
        Self { rng, access: Access::STANDARD, sequence: None, is_awaiting_ack: false, backoffs: 0, retries: 0 }
    }

    /// Starts on a frame. `sequence` is its sequence number, if it asks for an acknowledgement.
    pub fn begin(&mut self, access: Access, sequence: Option<u8>) -> Next {
        (self.access, self.sequence, self.retries) = (access, sequence, 0);
        self.attempt()
    }

    /// The frame did not go out, since the channel was in use.
    pub fn channel_busy(&mut self) -> Next {
        if self.access.csma {
            if self.backoffs == self.access.max_backoffs {
                return Next::Done(TransmitOutcome::ChannelBusy);
            }
            self.backoffs += 1;
        }
        self.back_off()
    }

    /// The frame has left the antenna.
    pub fn sent(&mut self) -> Next {
        if self.sequence.is_none() {
            return Next::Done(TransmitOutcome::Sent);
        }
        self.is_awaiting_ack = true;
        Next::AwaitAck { micros: self.access.ack_wait_us }
    }

    /// An acknowledgement was heard. It has no address, so any with the right number ends the frame.
    pub fn acknowledged(&mut self, sequence: u8) -> Option<Next> {
        if !self.is_awaiting_ack || self.sequence != Some(sequence) {
            return None;
        }
        self.is_awaiting_ack = false;
        Some(Next::Done(TransmitOutcome::Sent))
    }

    /// No acknowledgement came in time.
    pub fn ack_overdue(&mut self) -> Next {
        self.is_awaiting_ack = false;
        if self.retries == self.access.max_retries {
            return Next::Done(TransmitOutcome::NoAck);
        }
        self.retries += 1;
        self.attempt()
    }

    /// Gives the frame up, with no outcome.
    pub fn cancel(&mut self) {
        self.is_awaiting_ack = false;
    }

    /// Whether the frame is out and its acknowledgement is not yet overdue.
    pub fn is_awaiting_ack(&self) -> bool {
        self.is_awaiting_ack
    }

    /// Whether the radio is to assess the channel before it sends the frame.
    pub fn assesses_channel(&self) -> bool {
        self.access.csma
    }

    fn attempt(&mut self) -> Next {
        (self.backoffs, self.is_awaiting_ack) = (0, false);
        self.back_off()
    }

    fn back_off(&mut self) -> Next {
        let exponent = MIN_EXPONENT.saturating_add(self.backoffs).min(MAX_EXPONENT);
        let periods = if self.access.csma { self.rng.u64(..1 << exponent) as u32 } else { 0 };
        Next::BackOff { micros: periods * BACKOFF_PERIOD_US }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How a frame that nobody answers ends, and after how many assessments.
    fn unanswered(sequence: Option<u8>, is_clear: bool) -> (TransmitOutcome, u8) {
        let (mut csma, mut assessments) = (Csma::new(1), 0);
        let mut next = csma.begin(Access::STANDARD, sequence);
        loop {
            next = match next {
                Next::BackOff { micros } => {
                    assert!(micros < 32 * BACKOFF_PERIOD_US);
                    assessments += 1;
                    if is_clear { csma.sent() } else { csma.channel_busy() }
                }
                Next::AwaitAck { .. } => csma.ack_overdue(),
                Next::Done(outcome) => return (outcome, assessments),
            };
        }
    }

    #[test]
    fn a_frame_is_tried_as_often_as_the_standard_says() {
        assert_eq!(unanswered(None, true), (TransmitOutcome::Sent, 1));
        assert_eq!(unanswered(Some(7), true), (TransmitOutcome::NoAck, 4));
        assert_eq!(unanswered(Some(7), false), (TransmitOutcome::ChannelBusy, 5));
    }

    #[test]
    fn only_an_acknowledgement_with_its_number_ends_a_frame_and_only_while_it_is_awaited() {
        let mut csma = Csma::new(1);
        csma.begin(Access::FIRMWARE, Some(7));
        assert_eq!(csma.acknowledged(7), None);
        assert_eq!(csma.sent(), Next::AwaitAck { micros: 1728 });
        assert_eq!(csma.acknowledged(8), None);
        assert_eq!(csma.acknowledged(7), Some(Next::Done(TransmitOutcome::Sent)));
        assert_eq!(csma.acknowledged(7), None);
    }
}
