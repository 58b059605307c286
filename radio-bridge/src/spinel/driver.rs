//! The host's side of an OpenThread RCP, as a state machine.
//!
//! One transmit is in flight at a time, and nothing is set while the dongle is up: the firmware lets a second
//! transmit, or a change of channel, cancel the first without a word.

use std::time::{Duration, Instant};

use catchment_protocol::TransmitOutcome;

use super::{Message, RawReceived, RawTransmit, command, hdlc, property, setup::Setup, status};
use crate::{
    FrameFault, RadioEvent, RadioSettings,
    capture::AirFrame,
    driver::{ANSWER_TIMEOUT, Driver, Outgoing, Output, TRANSMIT_TIMEOUT},
    fault::Fault,
    mac,
};

/// After this much silence, the dongle is asked whether it still listens. Shorter finds a dead one earlier, but wakes
/// an idle host more.
const POLL_PERIOD: Duration = Duration::from_secs(5);
/// How many starts the firmware may announce during the set-up. Power-on and our own reset each cause one; many more
/// mean that it keeps crashing.
const MAX_STARTS: u8 = 4;
/// The limits on backoffs and retries are the standard's defaults. The firmware's 15 retries would hold the channel for
/// a neighbour that is gone.
const MAX_BACKOFFS: u8 = 4;
const MAX_RETRIES: u8 = 3;
const LAST_TID: u8 = 15;
const RSSI_UNKNOWN: i8 = 127;

#[derive(Debug)]
enum Phase {
    /// Waiting to hear that the firmware has started.
    Resetting,
    SettingUp {
        setup: Setup,
        starts: u8,
    },
    Up,
}

/// A request that awaits its answer.
#[derive(Clone, Copy, Debug)]
struct Pending {
    tid: u8,
    deadline: Instant,
}

#[derive(Debug)]
pub(crate) struct SpinelDriver {
    settings: Option<RadioSettings>,
    decoder: hdlc::Decoder,
    phase: Phase,
    /// The open request: the reset, a step of the set-up, or the poll of a quiet dongle.
    request: Option<Pending>,
    transmit: Option<Pending>,
    /// The frame of the open transmit.
    sending: AirFrame,
    /// When to poll the dongle, unless it says something before.
    poll_at: Option<Instant>,
    /// The connection began with a reset that has been neither answered nor timed out.
    reset_pending: bool,
    tid: u8,
    sequence: u8,
}

impl SpinelDriver {
    /// With no settings, the dongle is only asked what it is.
    pub(crate) fn new(settings: Option<RadioSettings>) -> Self {
        Self {
            settings,
            decoder: hdlc::Decoder::default(),
            phase: Phase::Resetting,
            request: None,
            transmit: None,
            sending: AirFrame::default(),
            poll_at: None,
            reset_pending: false,
            tid: 0,
            sequence: 0,
        }
    }

    /// A transaction id that no open request has.
    fn next_tid(&mut self) -> u8 {
        loop {
            self.tid = self.tid % LAST_TID + 1;
            if ![self.request, self.transmit].iter().flatten().any(|pending| pending.tid == self.tid) {
                return self.tid;
            }
        }
    }

    fn handle_message(&mut self, now: Instant, message: &Message<'_>, out: &mut Output) -> Result<(), Fault> {
        if message.command != command::VALUE_IS {
            return Ok(());
        }
        if matches!(self.phase, Phase::Up) {
            self.poll_at = Some(now + POLL_PERIOD);
        }
        if message.tid == 0 {
            self.handle_notice(now, message, out)
        } else if self.transmit.is_some_and(|pending| pending.tid == message.tid) {
            self.transmit = None;
            self.handle_transmit_result(message, out)
        } else if self.request.take_if(|pending| pending.tid == message.tid).is_some() {
            self.handle_answer(now, message, out)
        } else {
            // The answer to a request from before a reset.
            Ok(())
        }
    }

    fn handle_notice(&mut self, now: Instant, message: &Message<'_>, out: &mut Output) -> Result<(), Fault> {
        if message.status().is_some_and(|code| status::RESET.contains(&code)) {
            self.reset_pending = false;
            let starts = match self.phase {
                Phase::Resetting => 1,
                Phase::SettingUp { starts, .. } if starts < MAX_STARTS => starts + 1,
                _ => return Err(Fault::Restarted),
            };
            self.phase = Phase::SettingUp { setup: Setup::new(self.settings), starts };
            self.continue_setup(now, out);
        } else if message.property == Some(property::STREAM_RAW) && matches!(self.phase, Phase::Up) {
            let Some(settings) = &self.settings else { return Ok(()) };
            match Self::read_frame(message.value, settings.channel) {
                Ok(frame) => out.heard(frame, settings),
                Err(fault) => out.events.push_back(RadioEvent::Rejected(fault)),
            }
        } else if message.property == Some(property::STREAM_DEBUG) {
            tracing::debug!(text = ?String::from_utf8_lossy(message.value), "the firmware says");
        }
        Ok(())
    }

    fn read_frame(value: &[u8], channel: u8) -> Result<AirFrame, FrameFault> {
        let raw = RawReceived::parse(value).ok_or(FrameFault::SerialMalformed)?;
        if raw.error != 0 {
            return Err(FrameFault::RadioError);
        }
        // The FCS is dropped unchecked: the radio has checked it, and some radios put other data in its place.
        let (frame, _) = raw.psdu.split_last_chunk::<{ mac::FCS_LEN }>().ok_or(FrameFault::MacLength)?;
        let rssi_dbm = Some(raw.rssi_dbm).filter(|rssi| *rssi != RSSI_UNKNOWN);
        Ok(AirFrame { bytes: frame.into(), channel, rssi_dbm, lqi: Some(raw.lqi) })
    }

    fn handle_transmit_result(&mut self, message: &Message<'_>, out: &mut Output) -> Result<(), Fault> {
        let outcome = match message.status() {
            Some(status::OK) => TransmitOutcome::Sent,
            Some(status::NO_ACK) => TransmitOutcome::NoAck,
            Some(status::CCA_FAILURE) => TransmitOutcome::ChannelBusy,
            // The radio is off, so the firmware restarted and its notice was lost.
            Some(status::INVALID_STATE) => return Err(Fault::Restarted),
            status => {
                tracing::debug!(?status, "the firmware refused a frame");
                TransmitOutcome::Failed
            }
        };
        out.sent(std::mem::take(&mut self.sending), outcome);
        Ok(())
    }

    fn handle_answer(&mut self, now: Instant, message: &Message<'_>, out: &mut Output) -> Result<(), Fault> {
        if let Phase::SettingUp { setup, .. } = &mut self.phase {
            setup.answered(message)?;
            self.continue_setup(now, out);
        } else if message.property == Some(property::MAC_RAW_STREAM_ENABLED) && message.value == [0] {
            return Err(Fault::Restarted);
        }
        Ok(())
    }

    fn continue_setup(&mut self, now: Instant, out: &mut Output) {
        let tid = self.next_tid();
        let Phase::SettingUp { setup, .. } = &mut self.phase else { return };
        if let Some(step) = setup.step() {
            step.message(tid).emit(&mut out.bytes);
            self.request = Some(Pending { tid, deadline: now + ANSWER_TIMEOUT });
        } else {
            out.events.push_back(RadioEvent::Up { firmware: std::mem::take(&mut setup.firmware) });
            self.phase = Phase::Up;
            self.poll_at = Some(now + POLL_PERIOD);
        }
    }
}

impl Driver for SpinelDriver {
    fn start(&mut self, now: Instant, out: &mut Output) {
        // Older firmware reboots on any reset, and its USB port goes with it. Resetting again would never end.
        let just_rebooted = self.reset_pending;
        *self = Self { tid: self.tid, sequence: self.sequence, ..Self::new(self.settings) };
        if just_rebooted {
            self.phase = Phase::SettingUp { setup: Setup::new(self.settings), starts: 1 };
            self.continue_setup(now, out);
        } else {
            let value = &[command::RESET_STACK];
            Message { tid: 0, command: command::RESET, property: None, value }.emit(&mut out.bytes);
            self.request = Some(Pending { tid: 0, deadline: now + ANSWER_TIMEOUT });
            self.reset_pending = true;
        }
    }

    fn receive(&mut self, now: Instant, bytes: &[u8], out: &mut Output) -> Result<(), Fault> {
        for &byte in bytes {
            let Some(frame) = self.decoder.push(byte) else { continue };
            match frame.as_deref().map(Message::parse) {
                Ok(Some(message)) => self.handle_message(now, &message, out)?,
                // An earlier host may have left half a frame behind.
                _ if matches!(self.phase, Phase::Resetting) => {}
                Ok(None) => out.events.push_back(RadioEvent::Rejected(FrameFault::SerialMalformed)),
                Err(_) => out.events.push_back(RadioEvent::Rejected(FrameFault::SerialDamaged)),
            }
        }
        Ok(())
    }

    fn transmit(&mut self, now: Instant, packet: &Outgoing, out: &mut Output) {
        let ready = matches!(self.phase, Phase::Up) && self.transmit.is_none();
        let sequence = self.sequence.wrapping_add(1);
        let Some(frame) = self.settings.filter(|_| ready).and_then(|settings| packet.frame(sequence, &settings)) else {
            out.events.push_back(RadioEvent::Sent(TransmitOutcome::Failed));
            return;
        };
        // Without room for the FCS, the radio would write it over the end of the payload.
        let (psdu, channel) = ([&frame.bytes[..], &[0; mac::FCS_LEN]].concat(), frame.channel);
        (self.sequence, self.sending) = (sequence, frame);
        let mut value = Vec::new();
        RawTransmit { psdu: &psdu, channel, max_backoffs: MAX_BACKOFFS, max_retries: MAX_RETRIES, csma: true }
            .emit(&mut value);
        let tid = self.next_tid();
        Message::new(tid, command::SET, property::STREAM_RAW, &value).emit(&mut out.bytes);
        self.transmit = Some(Pending { tid, deadline: now + TRANSMIT_TIMEOUT });
    }

    fn next_deadline(&self) -> Option<Instant> {
        let deadlines = [self.request, self.transmit].map(|pending| pending.map(|pending| pending.deadline));
        deadlines.into_iter().flatten().min().or(self.poll_at)
    }

    fn handle_timeout(&mut self, now: Instant, out: &mut Output) -> Result<(), Fault> {
        if self.next_deadline().is_none_or(|deadline| now < deadline) {
            return Ok(());
        }
        if self.request.is_some() || self.transmit.is_some() {
            self.reset_pending = false;
            return Err(if matches!(self.phase, Phase::Up) { Fault::Stalled } else { Fault::Silent });
        }
        // The answer shows both that the dongle lives and that it has not restarted unnoticed.
        let tid = self.next_tid();
        Message::new(tid, command::GET, property::MAC_RAW_STREAM_ENABLED, &[]).emit(&mut out.bytes);
        self.request = Some(Pending { tid, deadline: now + ANSWER_TIMEOUT });
        Ok(())
    }
}
