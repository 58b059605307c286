//! The host's side of an XBee, as a state machine.
//!
//! A module in API mode 1 or 2 is left in it. One that does not answer is taken to be in transparent mode, and woken.

use std::time::{Duration, Instant};

use catchment_protocol::TransmitOutcome;

use super::{
    Frame, at_status,
    framing::{Decoder, Mode},
    number, option,
    setup::Setup,
    transmit_status,
    wake::Wake,
};
use crate::{
    FrameFault, RadioEvent, RadioSettings,
    capture::AirFrame,
    driver::{ANSWER_TIMEOUT, Driver, Outgoing, Output, TRANSMIT_TIMEOUT},
    fault::Fault,
    mac::{self, Address, DataFrame},
};

/// The wait for an answer in API mode is also the second of silence that must come before `+++`, with some to spare.
const GUARD_TIME: Duration = Duration::from_millis(1300);
/// A module takes a moment to change its mode or speed after it has answered.
const SETTLING_TIME: Duration = Duration::from_millis(100);
/// How often the settings are read back: sooner finds a silent restart earlier, but takes more of the line.
const CHECK_PERIOD: Duration = Duration::from_secs(5);
/// With this id, the question for the mode and both its answers hold no byte that mode 2 escapes.
const MODE_QUESTION: Frame<'static> = Frame::At { id: 1, queued: false, command: *b"AP", value: &[] };
/// The modem statuses for a hardware reset and a watchdog reset.
const RESTARTED: [u8; 2] = [0, 1];
/// In a received frame: the sender has no short address.
const NO_SHORT_ADDRESS: u16 = 0xFFFE;

#[derive(Debug)]
enum Phase {
    /// Waiting to hear which API mode it is in.
    Asking,
    Waking(Wake),
    SettingUp,
    Up,
}

#[derive(Debug)]
pub(crate) struct XbeeDriver {
    settings: Option<RadioSettings>,
    may_change_speed: bool,
    phase: Phase,
    mode: Mode,
    decoder: Decoder,
    /// The set-up, and once up, the check under way.
    setup: Setup,
    /// The id of the AT command that awaits its answer.
    request: Option<u8>,
    /// When that is overdue, or with none, when the next is due.
    timer: Option<Instant>,
    transmit: Option<Sending>,
    id: u8,
}

#[derive(Debug)]
struct Sending {
    id: u8,
    deadline: Instant,
    frame: AirFrame,
}

impl XbeeDriver {
    /// With no settings, the module is only asked what it is.
    pub(crate) fn new(settings: Option<RadioSettings>, may_change_speed: bool) -> Self {
        Self {
            settings,
            may_change_speed,
            phase: Phase::Asking,
            mode: Mode::Escaped,
            decoder: Decoder::default(),
            setup: Setup::default(),
            request: None,
            timer: None,
            transmit: None,
            id: 1,
        }
    }

    /// AT commands and transmits are answered by different frames, so they may share an id.
    fn next_id(&mut self) -> u8 {
        self.id = self.id % u8::MAX + 1;
        self.id
    }

    fn begin_setup(&mut self, mode: Mode, at: Instant) {
        (self.phase, self.mode) = (Phase::SettingUp, mode);
        (self.setup, self.timer) = (Setup::new(self.settings, self.may_change_speed), Some(at));
    }

    fn continue_setup(&mut self, now: Instant, out: &mut Output) {
        let id = self.next_id();
        if let Some(step) = self.setup.step() {
            Frame::At { id, queued: false, command: step.command, value: &step.value }.emit(self.mode, &mut out.bytes);
            (self.request, self.timer) = (Some(id), Some(now + ANSWER_TIMEOUT));
            return;
        }
        if matches!(self.phase, Phase::SettingUp) {
            let firmware = format!("{}, API mode {}", self.setup.firmware(), self.mode as u8);
            out.events.push_back(RadioEvent::Up { firmware });
            self.phase = Phase::Up;
        }
        self.setup = self.settings.map(Setup::check).unwrap_or_default();
        self.timer = Some(now + CHECK_PERIOD);
    }

    fn handle_frame(&mut self, now: Instant, frame: Frame<'_>, out: &mut Output) -> Result<(), Fault> {
        match (&self.phase, frame) {
            (Phase::Asking, Frame::AtAnswer { command: [b'A', b'P'], status: at_status::OK, value, .. }) => {
                if let Some(mode) = number(value).and_then(Mode::new) {
                    self.begin_setup(mode, now);
                    self.continue_setup(now, out);
                }
            }
            (Phase::Asking, _) => {}
            (_, Frame::ModemStatus(status)) if RESTARTED.contains(&status) => return Err(Fault::Restarted),
            (_, Frame::AtAnswer { id, command, status, value })
                if self.request == Some(id) && self.setup.step().is_some_and(|step| step.command == command) =>
            {
                self.request = None;
                self.setup.answered(status, value)?;
                out.baud = self.setup.new_baud.take();
                match out.baud {
                    Some(_) => self.timer = Some(now + SETTLING_TIME),
                    None => self.continue_setup(now, out),
                }
            }
            (_, Frame::TransmitStatus { id, status } | Frame::ExtendedStatus { id, status, .. }) => {
                if let Some(Sending { frame, .. }) = self.transmit.take_if(|sending| sending.id == id) {
                    out.sent(frame, outcome(status));
                }
            }
            (Phase::Up, frame) => self.handle_reception(frame, out),
            _ => {}
        }
        Ok(())
    }

    /// The module keeps the MAC header to itself, so it is made again here, with 0 for the sequence number.
    fn handle_reception(&self, frame: Frame<'_>, out: &mut Output) {
        let (source, loss_db, options, payload) = match frame {
            Frame::Received16 { source, loss_db, options, payload } => {
                (Address::Short(source), Some(loss_db), options, payload)
            }
            Frame::Received64 { source, loss_db, options, payload } => {
                (Address::Extended(source), Some(loss_db), options, payload)
            }
            Frame::Received { long, short: NO_SHORT_ADDRESS, options, payload } => {
                (Address::Extended(long), None, options, payload)
            }
            Frame::Received { short, options, payload, .. } => (Address::Short(short), None, options, payload),
            _ => return,
        };
        let Some(settings) = &self.settings else { return };
        let destination = if options & option::BROADCAST == 0 { settings.address.get() } else { mac::BROADCAST };
        let mut frame = DataFrame::new(0, settings.pan_id, 0, destination, payload);
        frame.source = source;
        if options & option::BROADCAST_PAN != 0 {
            frame.destination_pan = mac::BROADCAST;
        }
        match frame.emit(&mut [0; mac::MAX_FRAME]) {
            Ok(bytes) => {
                let rssi_dbm = loss_db.and_then(|loss| 0i8.checked_sub_unsigned(loss));
                out.heard(AirFrame { bytes: bytes.into(), channel: settings.channel, rssi_dbm, lqi: None }, settings);
            }
            Err(error) => out.events.push_back(RadioEvent::Rejected(error.into())),
        }
    }
}

fn outcome(status: u8) -> TransmitOutcome {
    match status {
        transmit_status::OK => TransmitOutcome::Sent,
        transmit_status::NO_ACK => TransmitOutcome::NoAck,
        transmit_status::CCA_FAILURE => TransmitOutcome::ChannelBusy,
        _ => TransmitOutcome::Failed,
    }
}

impl Driver for XbeeDriver {
    fn start(&mut self, now: Instant, out: &mut Output) {
        *self = Self { timer: Some(now + GUARD_TIME), ..Self::new(self.settings, self.may_change_speed) };
        MODE_QUESTION.emit(self.mode, &mut out.bytes);
    }

    fn receive(&mut self, now: Instant, bytes: &[u8], out: &mut Output) -> Result<(), Fault> {
        if let Phase::Waking(wake) = &mut self.phase {
            if wake.receive(now, bytes, &mut out.bytes)? {
                self.decoder = Decoder::default();
                self.begin_setup(Mode::Escaped, now + SETTLING_TIME);
            }
            return Ok(());
        }
        self.decoder.push(bytes);
        while let Some(data) = self.decoder.next_frame(self.mode) {
            match data.as_deref().map(Frame::parse) {
                Ok(Some(frame)) => self.handle_frame(now, frame, out)?,
                // The mode may be the other one, or none.
                _ if matches!(self.phase, Phase::Asking) => {}
                Ok(None) => out.events.push_back(RadioEvent::Rejected(FrameFault::SerialMalformed)),
                Err(_) => out.events.push_back(RadioEvent::Rejected(FrameFault::SerialDamaged)),
            }
        }
        Ok(())
    }

    fn transmit(&mut self, now: Instant, packet: &Outgoing, out: &mut Output) {
        let ready = matches!(self.phase, Phase::Up) && self.transmit.is_none();
        let Some(frame) = self.settings.filter(|_| ready).and_then(|settings| packet.frame(0, &settings)) else {
            out.events.push_back(RadioEvent::Sent(TransmitOutcome::Failed));
            return;
        };
        let (id, destination) = (self.next_id(), packet.address());
        let options = if packet.mac_ack || destination == mac::BROADCAST { 0 } else { option::NO_ACK };
        Frame::Transmit16 { id, destination, options, payload: &packet.payload }.emit(self.mode, &mut out.bytes);
        self.transmit = Some(Sending { id, deadline: now + TRANSMIT_TIMEOUT, frame });
    }

    fn next_deadline(&self) -> Option<Instant> {
        match &self.phase {
            Phase::Waking(wake) => Some(wake.deadline),
            _ => self.timer.into_iter().chain(self.transmit.as_ref().map(|sending| sending.deadline)).min(),
        }
    }

    fn handle_timeout(&mut self, now: Instant, out: &mut Output) -> Result<(), Fault> {
        if self.next_deadline().is_none_or(|deadline| now < deadline) {
            return Ok(());
        }
        let overdue = self.request.is_some() || self.transmit.as_ref().is_some_and(|sending| sending.deadline <= now);
        match self.phase {
            Phase::Asking => self.phase = Phase::Waking(Wake::start(now, &mut out.bytes)),
            Phase::Waking(_) => return Err(Fault::Silent),
            Phase::SettingUp if overdue => return Err(Fault::Silent),
            Phase::Up if overdue => return Err(Fault::Stalled),
            Phase::SettingUp | Phase::Up => self.continue_setup(now, out),
        }
        Ok(())
    }
}
