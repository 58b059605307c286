//! Runs the protocol's CSMA-CA, the code that the firmware runs, on the medium's clock.

use catchment_protocol::TransmitOutcome;
use catchment_protocol::mac::{Address, DataFrame, csma::Next};

use super::phy::{CCA, Psdu};
use super::radio::{Addressing, Emission, Job, Kind};
use super::{Access, Indication, Mac, Medium, Purpose, Step};
use crate::agenda::Micros;

impl Medium {
    /// Starts to send a MAC frame, given without its FCS. Exactly one [`Indication::Done`] follows.
    pub(crate) fn transmit(&mut self, now: Micros, index: usize, frame: &[u8], access: Access, purpose: Purpose) {
        let access = Access { csma: access.csma && self.mac == Mac::Csma, ..access };
        let radio = &mut self.radios[index];
        match Psdu::new(frame) {
            Some(frame) if radio.powered() && radio.job.is_none() => {
                let addressing = addressing(&frame);
                radio.job = Some(Job { frame, addressing, purpose });
                let next = radio.csma.begin(access, addressing.and_then(|addressing| addressing.wants_ack));
                self.follow(now, index, next);
            }
            _ => self.indications.push_back((index, Indication::Done(TransmitOutcome::Failed))),
        }
    }

    /// Forgets the transmission under way, without an outcome. A frame already in the air runs to its end.
    pub(crate) fn cancel(&mut self, index: usize) {
        let radio = &mut self.radios[index];
        radio.job = None;
        radio.csma.cancel();
        radio.attempt = radio.attempt.wrapping_add(1);
    }

    pub(super) fn finish(&mut self, index: usize, outcome: TransmitOutcome) {
        if self.radios[index].job.is_some() {
            self.cancel(index);
            self.indications.push_back((index, Indication::Done(outcome)));
        }
    }

    /// A back-off has ended.
    pub(super) fn assess(&mut self, now: Micros, index: usize) {
        let radio = &mut self.radios[index];
        let Some(job) = &radio.job else { return };
        // Without CSMA, only a frame of the radio's own is in the way.
        if radio.channel_clear(now) || (!radio.csma.assesses_channel() && radio.emission.is_none()) {
            let kind = Kind::Host { addressing: job.addressing, purpose: job.purpose, attempt: radio.attempt };
            let emission = Emission { frame: job.frame, kind };
            self.turn_around(now, index, emission);
        } else {
            let next = radio.csma.channel_busy();
            self.follow(now, index, next);
        }
    }

    /// Called when the job's frame has been sent. Waits for its acknowledgement, if it asked for one.
    pub(super) fn sent(&mut self, now: Micros, index: usize) {
        let next = self.radios[index].csma.sent();
        self.follow(now, index, next);
    }

    pub(super) fn hear_ack(&mut self, now: Micros, index: usize, sequence: u8) {
        if let Some(next) = self.radios[index].csma.acknowledged(sequence) {
            self.follow(now, index, next);
        }
    }

    pub(super) fn ack_overdue(&mut self, now: Micros, index: usize) {
        let next = self.radios[index].csma.ack_overdue();
        self.follow(now, index, next);
    }

    fn follow(&mut self, now: Micros, index: usize, next: Next) {
        let radio = &mut self.radios[index];
        let attempt = radio.attempt;
        match next {
            Next::BackOff { micros } => {
                let assessment = if radio.csma.assesses_channel() { CCA } else { 0 };
                let at = now.max(radio.turnaround_until) + Micros::from(micros) + assessment;
                self.agenda.add(at, (index, Step::Assess { attempt }));
            }
            Next::AwaitAck { micros } => {
                self.agenda.add(now + Micros::from(micros), (index, Step::AckOverdue { attempt }))
            }
            Next::Done(outcome) => {
                radio.usage.channel_busy += u64::from(outcome == TransmitOutcome::ChannelBusy);
                self.finish(index, outcome);
            }
        }
    }
}

pub(super) fn addressing(frame: &[u8]) -> Option<Addressing> {
    let frame = DataFrame::parse(frame).ok()?;
    let Address::Short(destination) = frame.destination else { return None };
    Some(Addressing { pan_id: frame.destination_pan, destination, wants_ack: frame.sequence_to_acknowledge() })
}
