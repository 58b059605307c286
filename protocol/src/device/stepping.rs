//! The order in which a device does its work: what the radio has just done, then any exchange that is under way, then
//! the node's timers, and only then the flash's upkeep and sleep.

use embedded_storage::nor_flash::NorFlash;
use heapless::Vec;

use super::{
    Device, LONGEST_ACTION, Outcome, Purpose, TICKS_PER_SECOND, Ticks, airtime, instant,
    meter::{self, Metered, RadioUse},
    ticks, ticks_from_micros,
};
use crate::{
    Event, Reception, SampleRequest, Transmit, TransmitOutcome,
    mac::{self, DataFrame},
    sleep::Step,
    wire::{message::kind, packet::sequence_number},
};

/// The sender of a frame may need 192 µs to turn round for its MAC acknowledgement. Airtimes are rounded up, so this
/// is rounded down.
const TURNAROUND: Ticks = 6;
/// A page is erased only if the next slot is at least this far away.
const ERASE_TIME: Ticks = ticks_from_micros(95_000);
/// A frame of the awake MAC's goes out only if the next slot is this far away, which covers its acknowledgement.
const AWAKE_SEND_TIME: Ticks = ticks_from_micros(7_000);
/// A host answers a request for a sample within this time. Meanwhile listens are kept short, since a host
/// does not cut one short for a sensor.
const SENSOR_TIME: Ticks = 5 * TICKS_PER_SECOND;
const LISTEN_WHILE_SAMPLING: Ticks = ticks_from_micros(20_000);

/// An [`Action`](super::Action) that does not borrow its frame.
#[derive(Debug, Clone, Copy)]
pub(super) enum Next {
    Poll,
    Sample(SampleRequest),
    Sleep { until: Ticks },
    Listen { from: Ticks, until: Ticks },
    Send { at: Ticks, length: usize, assess: bool },
}

impl Next {
    pub(super) fn radio_start(self) -> RadioUse {
        match self {
            Self::Poll | Self::Sample(_) => RadioUse::Unchanged,
            Self::Sleep { .. } => RadioUse::Off,
            Self::Listen { from: start, .. } | Self::Send { at: start, .. } => RadioUse::From(start),
        }
    }
}

pub(super) struct Incoming {
    frame: Vec<u8, { mac::MAX_FRAME }>,
    began: Ticks,
    ended: Ticks,
    rssi_dbm: Option<i8>,
}

impl Device {
    pub(super) fn next(&mut self, now: Ticks, outcome: Outcome<'_>, flash: &mut impl NorFlash) -> Next {
        self.take_outcome(now, outcome, flash)
            .or_else(|| self.open_incoming(now))
            .or_else(|| self.continue_exchange(now, outcome == Outcome::ChannelBusy, flash))
            .or_else(|| self.serve_node(now, flash))
            .unwrap_or_else(|| self.plan(now, flash))
    }

    /// Does only what cannot wait, since a MAC acknowledgement is due 192 µs after its frame.
    fn take_outcome(&mut self, now: Ticks, outcome: Outcome<'_>, flash: &mut impl NorFlash) -> Option<Next> {
        if core::mem::take(&mut self.is_sending_awake) {
            let ended = self.awake.attempted(now, outcome == Outcome::Done);
            self.report(now, ended);
        }
        let Outcome::Heard { frame, began, rssi_dbm } = outcome else { return None };
        if let Some(sequence) = mac::acknowledged_sequence(frame) {
            let ended = self.awake.acknowledged(now, sequence);
            self.report(now, ended);
            let step = (sequence == self.sequence).then(|| self.sleep.hear_mac_ack(&mut self.node, now))??;
            return self.carry_out(step, flash);
        }
        let data = DataFrame::parse(frame).ok().filter(|data| self.endpoint.accept(data).is_ok())?;
        self.incoming = Some(Incoming { frame: Vec::from_slice(frame).ok()?, began, ended: now, rssi_dbm });
        let ack = mac::acknowledgement(data.sequence_to_acknowledge()?);
        self.outgoing[..ack.len()].copy_from_slice(&ack);
        self.purpose = Purpose::MacAck;
        Some(Next::Send { at: now.max(began + airtime(frame.len()) + TURNAROUND), length: ack.len(), assess: false })
    }

    fn open_incoming(&mut self, now: Ticks) -> Option<Next> {
        let Incoming { frame, began, ended, rssi_dbm } = self.incoming.take()?;
        let frame = self.endpoint.accept(&DataFrame::parse(&frame).ok()?).ok()?;
        let (node, reception) = (&mut self.node, Reception::new(frame, instant(ended)).with_rssi(rssi_dbm));
        // The station logs a frame that it refuses, and there is nobody else to tell.
        let Ok(packet) = node.station.open(instant(now), reception) else { return Some(Next::Poll) };
        let sleeps = node.duty.as_ref().is_some_and(|duty| duty.sleeps);
        if node.duty.is_some() && self.sleep.hear(node, now, began, &packet).is_some() {
            self.is_saved = false;
        } else if !sleeps {
            node.handle_packet(instant(now), reception.at, &packet);
        } else if packet.messages().any(|(kind, _)| kind == kind::SOLICIT) {
            node.note_stranded(instant(now), packet.source);
        }
        Some(Next::Poll)
    }

    fn continue_exchange(&mut self, now: Ticks, was_busy: bool, flash: &mut impl NorFlash) -> Option<Next> {
        if self.sleep.owes_ack() && !core::mem::replace(&mut self.is_saved, true) {
            if self.storage.save_records(&mut Metered(flash, &mut self.meter), &mut self.node, instant(now)).is_none() {
                self.sleep.withhold_ack();
            }
            return Some(Next::Poll);
        }
        if let Some(step) = self.sleep.continue_exchange(&mut self.node, now, was_busy) {
            return self.carry_out(step, flash);
        }
        let ended = self.awake.handle_timeout(now);
        self.report(now, ended);
        let until = self.awake.deadline().filter(|_| self.awake.is_awaiting_ack())?;
        Some(Next::Listen { from: now, until })
    }

    fn serve_node(&mut self, now: Ticks, flash: &mut impl NorFlash) -> Option<Next> {
        if self.node.next_deadline().is_some_and(|at| at <= instant(now)) {
            self.read_meter(now);
            self.node.handle_timeout(instant(now));
        }
        match self.node.poll_event(instant(now))? {
            Event::Sample(request) => {
                self.storage.make_room(&mut Metered(flash, &mut self.meter), &mut self.node, instant(now));
                self.meter.add(meter::SAMPLE);
                self.samples_out = if self.is_sampling(now) { self.samples_out.saturating_add(1) } else { 1 };
                self.sampling_until = now + SENSOR_TIME;
                return Some(Next::Sample(request));
            }
            Event::Transmit(transmit) => self.awake.begin(now, transmit),
            Event::SaveCounter(counter) => self.save_counter(counter, flash),
            Event::SaveRecords => {
                let flash = &mut Metered(flash, &mut self.meter);
                if self.storage.save_records(flash, &mut self.node, instant(now)).is_some() {
                    self.node.records_saved();
                }
            }
            #[cfg(feature = "sink")]
            Event::Deliver(_) => {}
        }
        Some(Next::Poll)
    }

    fn is_sampling(&self, now: Ticks) -> bool {
        self.samples_out > 0 && now < self.sampling_until
    }

    fn save_counter(&mut self, counter: u32, flash: &mut impl NorFlash) {
        if self.storage.save_counter(&mut Metered(flash, &mut self.meter), counter).is_none() {
            debug!("the flash would not take the frame counter");
        }
        self.node.counter_saved();
    }

    fn read_meter(&mut self, now: Ticks) {
        if let Some(duty) = &mut self.node.duty {
            duty.current_tenths_ua = self.meter.mean(now);
        }
    }

    /// Begins the next slot's work, or fills the time until then.
    fn plan(&mut self, now: Ticks, flash: &mut impl NorFlash) -> Next {
        let before = self.meter.charge();
        self.storage.sync(&mut Metered(flash, &mut self.meter), &mut self.node, instant(now));
        if self.meter.charge() != before {
            return Next::Poll;
        }
        let is_sampling = self.is_sampling(now);
        let timer = self.node.next_deadline().map(|at| ticks(at.max(instant(now) + 1)));
        let horizon = timer.into_iter().fold(now + LONGEST_ACTION, Ticks::min);
        let mut free_until = now + LONGEST_ACTION;
        if self.node.duty.is_some() {
            let may_commit_until = if is_sampling || self.storage.wants_erase() { now + ERASE_TIME } else { horizon };
            match self.sleep.plan(&mut self.node, now, may_commit_until.min(horizon)) {
                Step::Free { until } => free_until = until,
                step => return self.carry_out(step, flash).unwrap_or(Next::Poll),
            }
        }
        if self.storage.wants_erase() && free_until - now >= ERASE_TIME {
            self.storage.erase(&mut Metered(flash, &mut self.meter));
            return Next::Poll;
        }
        if let Some(transmit) = self.awake.due(now).filter(|_| free_until - now >= AWAKE_SEND_TIME).cloned() {
            self.is_sending_awake = true;
            return self.send(now, &transmit, true);
        }
        let until = self.awake.deadline().filter(|at| *at > now).into_iter().fold(free_until.min(horizon), Ticks::min);
        match self.node.duty.is_none() || self.sleep.listens_throughout(now) {
            true if is_sampling => Next::Listen { from: now, until: until.min(now + LISTEN_WHILE_SAMPLING) },
            true => Next::Listen { from: now, until },
            false => Next::Sleep { until },
        }
    }

    fn carry_out(&mut self, step: Step, flash: &mut impl NorFlash) -> Option<Next> {
        match step {
            Step::Listen { from, until } => Some(Next::Listen { from, until }),
            Step::Wait { until } => Some(Next::Sleep { until }),
            Step::Free { .. } => None,
            Step::Send { at, transmit, assess } => {
                let station = &mut self.node.station;
                if let Some(counter) = station.gate.reserve(station.link.counter().wrapping_sub(1)) {
                    self.save_counter(counter, flash);
                }
                Some(self.send(at, &transmit, assess))
            }
        }
    }

    fn send(&mut self, at: Ticks, transmit: &Transmit, assess: bool) -> Next {
        let Transmit { destination, mac_ack, class, routing, meant_for, .. } = *transmit;
        (self.sequence, self.purpose) =
            (sequence_number(transmit.payload()), Purpose::Packet { class, routing, meant_for });
        let frame = self.endpoint.frame(self.sequence, destination, mac_ack, transmit.payload());
        Next::Send { at, length: frame.emit(&mut self.outgoing).map_or(0, <[u8]>::len), assess }
    }

    fn report(&mut self, now: Ticks, outcome: Option<TransmitOutcome>) {
        if let Some(outcome) = outcome {
            self.node.transmit_done(instant(now), outcome);
        }
    }
}
