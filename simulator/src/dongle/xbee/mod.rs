//! An XBee with Digi's 802.15.4 firmware as its host sees it, written from Digi's manuals.
//!
//! A pseudo-terminal has no speed, so `BD` is kept but slows nothing, and a host at another speed is still understood.

mod commands;
mod settings;
#[cfg(test)]
mod tests;

use std::{collections::VecDeque, time::Duration};

use catchment_protocol::TransmitOutcome;
use catchment_radio_bridge::{
    mac::{self, Address, DataFrame},
    xbee::{
        Frame,
        framing::{Decoder, Mode},
        option, transmit_status,
    },
};

use self::{commands::CommandMode, settings::Settings};
use super::{Firmware, RadioCommand};
use crate::medium::Access;

/// With this much unread, received frames are dropped; with twice as much, answers too.
const OUTPUT_BUFFER: usize = 1024;
/// Transmits that can wait for the radio. Further ones are purged.
const TRANSMIT_QUEUE: usize = 4;
/// The most that goes into one frame in transparent mode.
const TRANSPARENT_PAYLOAD: usize = 100;
/// Stands for the two bytes that Digi's own MAC modes put before the payload.
const DIGI_HEADER: [u8; 2] = [0; 2];
const BROADCAST_64: u64 = 0xFFFF;
/// The modem status after a software reset.
const WATCHDOG_RESET: u8 = 1;

#[derive(Debug)]
pub(crate) struct Xbee {
    /// The settings in force. `staged` replaces them when changes are applied, and `saved` at a restart.
    active: Settings,
    staged: Settings,
    saved: Settings,
    restart_due: bool,
    command_mode: CommandMode,
    decoder: Decoder,
    /// Each transmit's id and MAC frame. The first is under way.
    transmits: VecDeque<(u8, Vec<u8>)>,
    sequence: u8,
    output: Vec<u8>,
    commands: VecDeque<RadioCommand>,
}

impl Xbee {
    /// A module with the factory's settings, but for an API mode that may have been saved.
    pub(crate) fn new(eui64: u64, mode: Option<Mode>) -> Self {
        let mut xbee = Self::with(Settings::new(eui64, mode));
        xbee.emit(Frame::ModemStatus(0));
        xbee
    }

    fn with(saved: Settings) -> Self {
        Self {
            commands: [RadioCommand::Cancel, RadioCommand::Tune(saved.tuning())].into(),
            active: saved.clone(),
            staged: saved.clone(),
            saved,
            restart_due: false,
            command_mode: CommandMode::default(),
            decoder: Decoder::default(),
            transmits: VecDeque::new(),
            sequence: 0,
            output: Vec::new(),
        }
    }

    fn apply(&mut self) {
        self.active = self.staged.clone();
        if self.restart_due {
            *self = Self { output: std::mem::take(&mut self.output), ..Self::with(self.saved.clone()) };
            self.emit(Frame::ModemStatus(WATCHDOG_RESET));
        } else {
            self.commands.push_back(RadioCommand::Tune(self.active.tuning()));
        }
    }

    /// Takes bytes that are not meant for command mode.
    fn receive_data(&mut self, bytes: &[u8]) {
        if self.active.mode().is_none() {
            let destination = Address::Short(self.active.transparent_destination());
            return bytes.chunks(TRANSPARENT_PAYLOAD).for_each(|payload| self.transmit(0, destination, 0, payload));
        }
        self.decoder.push(bytes);
        while let Some(data) = self.active.mode().and_then(|mode| self.decoder.next_frame(mode)) {
            match data.as_deref().ok().and_then(Frame::parse) {
                Some(Frame::At { id, queued, command, value }) => self.handle_at_frame(id, queued, command, value),
                Some(Frame::Transmit16 { id, destination, options, payload }) => {
                    self.transmit(id, Address::Short(destination), options, payload);
                }
                Some(Frame::Transmit64 { id, destination, options, payload }) => {
                    let to_all = (destination == BROADCAST_64).then_some(Address::Short(mac::BROADCAST));
                    self.transmit(id, to_all.unwrap_or(Address::Extended(destination)), options, payload);
                }
                _ => {}
            }
        }
    }

    fn transmit(&mut self, id: u8, destination: Address, options: u8, payload: &[u8]) {
        let payload = [if self.active.has_digi_header() { &DIGI_HEADER[..] } else { &[] }, payload].concat();
        self.sequence = self.sequence.wrapping_add(1);
        let mut frame = DataFrame::new(self.sequence, self.active.tuning().pan_id, 0, 0, &payload);
        (frame.source, frame.destination) = (self.active.address(), destination);
        frame.ack_request = self.active.acknowledges()
            && options & option::NO_ACK == 0
            && destination != Address::Short(mac::BROADCAST);
        if options & option::BROADCAST_PAN != 0 {
            frame.destination_pan = mac::BROADCAST;
        }
        match frame.emit(&mut [0; mac::MAX_FRAME]) {
            Err(_) => self.emit_status(id, transmit_status::TOO_LARGE),
            Ok(_) if self.transmits.len() > TRANSMIT_QUEUE => self.emit_status(id, transmit_status::PURGED),
            Ok(bytes) => {
                self.transmits.push_back((id, bytes.into()));
                if self.transmits.len() == 1 {
                    self.start_transmit();
                }
            }
        }
    }

    fn start_transmit(&mut self) {
        let next = self.transmits.front().map(|(_, frame)| RadioCommand::Transmit(frame.clone(), Access::STANDARD));
        self.commands.extend(next);
    }

    fn emit_status(&mut self, id: u8, status: u8) {
        if id != 0 {
            self.emit(Frame::TransmitStatus { id, status });
        }
    }

    /// Sends the host an API frame. In transparent mode there are none, so it is dropped.
    fn emit(&mut self, frame: Frame<'_>) {
        if let Some(mode) = self.active.mode().filter(|_| self.has_room_for_answers()) {
            frame.emit(mode, &mut self.output);
        }
    }

    fn has_room_for_answers(&self) -> bool {
        self.output.len() < 2 * OUTPUT_BUFFER
    }
}

impl Firmware for Xbee {
    fn output(&mut self) -> &mut Vec<u8> {
        &mut self.output
    }

    fn poll_command(&mut self) -> Option<RadioCommand> {
        self.commands.pop_front()
    }

    fn receive(&mut self, now: Duration, bytes: &[u8]) {
        self.handle_timeout(now);
        if !bytes.is_empty() {
            let data = self.receive_text(now, bytes);
            self.receive_data(&data);
        }
    }

    fn frame_heard(&mut self, _: Duration, frame: &[u8], rssi_dbm: i8) {
        let Ok(frame) = DataFrame::parse(frame) else { return };
        let header = if self.active.has_digi_header() { DIGI_HEADER.len() } else { 0 };
        let Some(payload) = frame.payload.get(header..) else { return };
        if self.command_mode.is_on() || self.output.len() > OUTPUT_BUFFER {
            return;
        }
        let flag = |holds, bit| if holds { bit } else { 0 };
        let options = flag(frame.destination == Address::Short(mac::BROADCAST), option::BROADCAST)
            | flag(frame.destination_pan == mac::BROADCAST, option::BROADCAST_PAN);
        let loss_db = rssi_dbm.min(0).unsigned_abs();
        match frame.source {
            _ if self.active.mode().is_none() => self.output.extend(payload),
            Address::Short(source) => self.emit(Frame::Received16 { source, loss_db, options, payload }),
            Address::Extended(source) => self.emit(Frame::Received64 { source, loss_db, options, payload }),
        }
    }

    fn transmit_done(&mut self, _: Duration, outcome: TransmitOutcome) {
        let Some((id, _)) = self.transmits.pop_front() else { return };
        let status = match outcome {
            TransmitOutcome::Sent => transmit_status::OK,
            TransmitOutcome::NoAck => transmit_status::NO_ACK,
            TransmitOutcome::ChannelBusy => transmit_status::CCA_FAILURE,
            TransmitOutcome::Failed => transmit_status::PURGED,
        };
        self.emit_status(id, status);
        self.start_transmit();
    }

    fn next_deadline(&self) -> Option<Duration> {
        self.command_mode.deadline()
    }

    fn handle_timeout(&mut self, now: Duration) {
        self.pass_time_in_command_mode(now);
    }
}
