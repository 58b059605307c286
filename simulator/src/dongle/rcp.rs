//! OpenThread's RCP firmware as its host sees it, with the quirks that a driver must handle.
//!
//! The emulation has the medium's limits: frames for extended addresses reach nobody, an acknowledgement never says
//! "frame pending", and an energy scan finds every channel quiet.

use std::{collections::VecDeque, time::Duration};

use catchment_protocol::TransmitOutcome;
use catchment_radio_bridge::{
    mac::{self, Address, DataFrame},
    spinel::{Message, RawReceived, RawTransmit, command, hdlc, property, put_packed, status},
};
use crc::{CRC_16_KERMIT, Crc};

use super::{
    Firmware, RadioCommand,
    rcp_properties::{Properties, SCAN_ENERGY},
};
use crate::medium::{Access, Tuning};

/// With this much unread, the firmware drops received frames without notice.
const OUTPUT_BUFFER: usize = 2048;
/// The frame check sequence of 802.15.4.
const FCS: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);
/// In a received frame's flags: we acknowledged it with "frame pending".
const ACKED_WITH_PENDING: u16 = 0x0010;
/// The frame control field of an acknowledgement.
const ACK_CONTROL: [u8; 2] = [0x02, 0x00];
const QUIET_CHANNEL_DBM: i8 = -100;

/// The transmit under way.
#[derive(Debug)]
struct Sending {
    tid: u8,
    /// The sequence number that an acknowledgement will carry, if one was asked for.
    ack: Option<u8>,
}

#[derive(Debug)]
pub(crate) struct Rcp {
    pub(super) properties: Properties,
    /// The channel that the radio is really on. A transmit on another channel changes it, but not the property.
    channel: u8,
    sending: Option<Sending>,
    scan_ends: Option<Duration>,
    decoder: hdlc::Decoder,
    output: Vec<u8>,
    commands: VecDeque<RadioCommand>,
}

impl Rcp {
    /// A dongle that has just been powered on.
    pub(crate) fn new(eui64: u64) -> Self {
        let properties = Properties::new(eui64);
        let mut rcp = Self {
            channel: properties.channel,
            properties,
            sending: None,
            scan_ends: None,
            decoder: hdlc::Decoder::default(),
            output: Vec::new(),
            commands: VecDeque::new(),
        };
        rcp.reset();
        rcp
    }
}

impl Firmware for Rcp {
    fn output(&mut self) -> &mut Vec<u8> {
        &mut self.output
    }

    fn poll_command(&mut self) -> Option<RadioCommand> {
        self.commands.pop_front()
    }

    fn receive(&mut self, now: Duration, bytes: &[u8]) {
        for &byte in bytes {
            match self.decoder.push(byte) {
                Some(Ok(body)) => self.handle_request(now, &body),
                Some(Err(hdlc::Damaged(frame))) => self.report_damaged(&frame),
                None => {}
            }
        }
    }

    fn frame_heard(&mut self, now: Duration, frame: &[u8], rssi_dbm: i8) {
        if !self.tuning().receiving || self.output.len() + frame.len() > OUTPUT_BUFFER {
            return;
        }
        let acked = ack_wanted(frame).is_some() && self.properties.promiscuous == 0;
        let flags = if acked && !self.properties.source_match { ACKED_WITH_PENDING } else { 0 };
        let mut value = Vec::new();
        RawReceived { psdu: &with_fcs(frame), rssi_dbm, flags, ..self.reception(now) }.emit(&mut value);
        self.emit(0, property::STREAM_RAW, &value);
    }

    fn transmit_done(&mut self, now: Duration, outcome: TransmitOutcome) {
        let Some(Sending { tid, ack }) = self.sending.take().filter(|sending| sending.tid != 0) else { return };
        let status = match outcome {
            TransmitOutcome::Sent => status::OK,
            TransmitOutcome::NoAck => status::NO_ACK,
            TransmitOutcome::ChannelBusy => status::CCA_FAILURE,
            _ => status::FAILURE,
        };
        let mut value = Vec::new();
        put_packed(status, &mut value);
        // The flags "frame pending" and "header updated", both clear.
        value.extend([0, 0]);
        match (status, ack) {
            (status::OK, Some(sequence)) => {
                let psdu = &with_fcs(&[&ACK_CONTROL[..], &[sequence]].concat());
                RawReceived { psdu, ..self.reception(now) }.emit(&mut value);
            }
            (status::OK, None) => RawReceived::default().emit(&mut value),
            _ => {}
        }
        self.emit(tid, property::LAST_STATUS, &value);
    }

    fn next_deadline(&self) -> Option<Duration> {
        self.scan_ends
    }

    fn handle_timeout(&mut self, now: Duration) {
        if self.scan_ends.take_if(|end| *end <= now).is_some() {
            let channel = self.properties.scan_channels.first().copied().unwrap_or(self.channel);
            self.properties.scan_state = 0;
            self.emit(0, property::MAC_ENERGY_SCAN_RESULT, &[channel, QUIET_CHANNEL_DBM.cast_unsigned()]);
            self.emit(0, property::MAC_SCAN_STATE, &[0]);
            self.tune();
        }
    }
}

impl Rcp {
    fn handle_request(&mut self, now: Duration, body: &[u8]) {
        let Some(request) = Message::parse(body) else { return };
        let Message { tid, value, .. } = request;
        let result = match (request.command, request.property) {
            (command::NOOP, _) => Err(status::OK),
            (command::RESET, _) => return self.reset(),
            (command::SET, Some(property::STREAM_RAW)) => match self.transmit(tid, value) {
                Ok(()) => return,
                Err(status) => Err(status),
            },
            (command::SET, Some(property)) => self.set(now, property, value).map(|()| property),
            (command::GET, Some(property)) => Ok(property),
            _ => Err(status::INVALID_COMMAND),
        };
        match result.and_then(|property| Ok((property, self.properties.get(property)?))) {
            Ok((property, value)) => self.emit(tid, property, &value),
            Err(status) => self.emit_status(tid, status),
        }
    }

    fn reset(&mut self) {
        self.properties = Properties::new(self.properties.eui64);
        self.channel = self.properties.channel;
        self.scan_ends = None;
        self.output.clear();
        self.cancel();
        self.tune();
        // The code says "power on" whatever the cause.
        self.emit_status(0, status::RESET_POWER_ON);
    }

    fn set(&mut self, now: Duration, property: u32, value: &[u8]) -> Result<(), u32> {
        self.properties.set(property, value)?;
        match property {
            // These restart the receiver, even for the same value, and the transmit under way is never answered.
            property::PHY_CHAN | property::PHY_ENABLED | property::MAC_RAW_STREAM_ENABLED => {
                self.channel = self.properties.channel;
                self.cancel();
            }
            property::MAC_SCAN_STATE => {
                let period = Duration::from_millis(self.properties.scan_period_ms.into());
                self.scan_ends = (self.properties.scan_state == SCAN_ENERGY).then_some(now + period);
            }
            _ => {}
        }
        self.tune();
        Ok(())
    }

    fn transmit(&mut self, tid: u8, value: &[u8]) -> Result<(), u32> {
        if !self.properties.phy_enabled || self.scan_ends.is_some() {
            return Err(status::INVALID_STATE);
        }
        let request = RawTransmit::parse(value).ok_or(status::PARSE_ERROR)?;
        // The FCS replaces the last two bytes, whatever they hold.
        let (frame, _) = request.psdu.split_last_chunk::<{ mac::FCS_LEN }>().ok_or(status::PARSE_ERROR)?;
        if frame.len() > mac::MAX_FRAME {
            return Err(status::PARSE_ERROR);
        }
        // A second transmit is not refused: it takes the place of the first.
        self.cancel();
        if self.channel != request.channel {
            self.channel = request.channel;
            self.tune();
        }
        self.sending = Some(Sending { tid, ack: ack_wanted(frame) });
        let access = Access {
            csma: request.csma,
            max_backoffs: request.max_backoffs,
            max_retries: request.max_retries,
            ..Access::STANDARD
        };
        self.commands.push_back(RadioCommand::Transmit(frame.into(), access));
        Ok(())
    }

    fn cancel(&mut self) {
        if self.sending.take().is_some() {
            self.commands.push_back(RadioCommand::Cancel);
        }
    }

    fn tune(&mut self) {
        self.commands.push_back(RadioCommand::Tune(self.tuning()));
    }

    fn tuning(&self) -> Tuning {
        let properties = &self.properties;
        Tuning {
            channel: self.channel,
            pan_id: properties.pan_id,
            address: properties.short_address,
            receiving: properties.phy_enabled && properties.raw_stream && self.scan_ends.is_none(),
            promiscuous: properties.promiscuous != 0,
        }
    }

    fn reception(&self, now: Duration) -> RawReceived<'static> {
        let time_us = now.as_micros().try_into().unwrap_or(u64::MAX);
        RawReceived { channel: self.channel, time_us, ..RawReceived::default() }
    }

    /// A damaged request gets no answer, only debug text.
    fn report_damaged(&mut self, frame: &[u8]) {
        let bytes: Vec<_> = frame.iter().take(mac::MAX_FRAME).map(|byte| format!("{byte:02X}")).collect();
        self.emit(0, property::STREAM_DEBUG, b"Framing error 6: [");
        self.emit(0, property::STREAM_DEBUG, format!("{}]\n", bytes.join(" ")).as_bytes());
    }

    fn emit_status(&mut self, tid: u8, status: u32) {
        let mut value = Vec::new();
        put_packed(status, &mut value);
        self.emit(tid, property::LAST_STATUS, &value);
    }

    fn emit(&mut self, tid: u8, property: u32, value: &[u8]) {
        // Answers have twice the room of received frames, but a host that never reads loses them too.
        if self.output.len() < 2 * OUTPUT_BUFFER {
            Message::new(tid, command::VALUE_IS, property, value).emit(&mut self.output);
        }
    }
}

/// The sequence number of a frame that a radio would acknowledge.
fn ack_wanted(frame: &[u8]) -> Option<u8> {
    let frame = DataFrame::parse(frame).ok()?;
    (frame.ack_request && frame.destination != Address::Short(mac::BROADCAST)).then_some(frame.sequence)
}

fn with_fcs(frame: &[u8]) -> Vec<u8> {
    [frame, &FCS.checksum(frame).to_le_bytes()].concat()
}
