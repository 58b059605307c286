//! Unslotted CSMA-CA, and retries while no acknowledgement comes.

use catchment_protocol::TransmitOutcome;
use catchment_radio_bridge::mac::{Address, BROADCAST, DataFrame};

use super::phy::{ACK_WAIT, BACKOFF_PERIOD, CCA, MAX_EXPONENT, MIN_EXPONENT, Psdu};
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
                radio.job =
                    Some(Job { frame, addressing, purpose, access, backoffs: 0, retries: 0, awaited_ack: None });
                self.back_off(now, index);
            }
            _ => self.indications.push_back((index, Indication::Done(TransmitOutcome::Failed))),
        }
    }

    /// Forgets the transmission under way, without an outcome. A frame already in the air runs to its end.
    pub(crate) fn cancel(&mut self, index: usize) {
        let radio = &mut self.radios[index];
        radio.job = None;
        radio.attempt = radio.attempt.wrapping_add(1);
    }

    pub(super) fn finish(&mut self, index: usize, outcome: TransmitOutcome) {
        if self.radios[index].job.is_some() {
            self.cancel(index);
            self.indications.push_back((index, Indication::Done(outcome)));
        }
    }

    fn back_off(&mut self, now: Micros, index: usize) {
        let radio = &mut self.radios[index];
        let Some(job) = &radio.job else { return };
        let mut at = now.max(radio.turnaround_until);
        if job.access.csma {
            let exponent = MIN_EXPONENT.saturating_add(job.backoffs).min(MAX_EXPONENT);
            at += radio.backoff_rng.u64(..1 << exponent) * BACKOFF_PERIOD + CCA;
        }
        self.agenda.add(at, (index, Step::Assess { attempt: radio.attempt }));
    }

    pub(super) fn assess(&mut self, now: Micros, index: usize) {
        let radio = &mut self.radios[index];
        let (clear, free) = (radio.channel_clear(now), radio.emission.is_none());
        let Some(job) = &mut radio.job else { return };
        if clear || (!job.access.csma && free) {
            let kind = Kind::Host { addressing: job.addressing, purpose: job.purpose, attempt: radio.attempt };
            let emission = Emission { frame: job.frame, kind };
            self.turn_around(now, index, emission);
        } else if !job.access.csma {
            self.back_off(now, index);
        } else if job.backoffs < job.access.max_backoffs {
            job.backoffs += 1;
            self.back_off(now, index);
        } else {
            radio.usage.channel_busy += 1;
            self.finish(index, TransmitOutcome::ChannelBusy);
        }
    }

    /// The job's frame has left the antenna.
    pub(super) fn sent(&mut self, now: Micros, index: usize) {
        let radio = &mut self.radios[index];
        let Some(job) = &mut radio.job else { return };
        job.awaited_ack = job.addressing.and_then(|addressing| addressing.wants_ack);
        match job.awaited_ack {
            Some(_) => self.agenda.add(now + ACK_WAIT, (index, Step::AckOverdue { attempt: radio.attempt })),
            None => self.finish(index, TransmitOutcome::Sent),
        }
    }

    pub(super) fn retry(&mut self, now: Micros, index: usize) {
        let Some(job) = &mut self.radios[index].job else { return };
        if job.retries < job.access.max_retries {
            job.retries += 1;
            (job.backoffs, job.awaited_ack) = (0, None);
            self.back_off(now, index);
        } else {
            self.finish(index, TransmitOutcome::NoAck);
        }
    }
}

fn addressing(frame: &[u8]) -> Option<Addressing> {
    let frame = DataFrame::parse(frame).ok()?;
    let Address::Short(destination) = frame.destination else { return None };
    let wants_ack = (frame.ack_request && destination != BROADCAST).then_some(frame.sequence);
    Some(Addressing { pan_id: frame.destination_pan, destination, wants_ack })
}
