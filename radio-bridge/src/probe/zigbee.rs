//! Recognises Silicon Labs' Zigbee firmware (EZSP), which many dongles are sold with, in order to say so.

use std::time::{Duration, Instant};

use catchment_protocol::TransmitOutcome;

use crate::{
    RadioEvent,
    driver::{Driver, Outgoing, Output},
    fault::Fault,
};

/// In EZSP's framing, ASH: cancel what came before, then RST with its checksum and the closing flag.
const RESET: [u8; 5] = [0x1A, 0xC0, 0x38, 0xBC, 0x7E];
const FLAG: u8 = 0x7E;
/// RSTACK and the version of ASH. The cause of the reset and a checksum follow.
const RESET_ANSWER: [u8; 2] = [0xC1, 0x02];
/// The longest RSTACK before its flag, with the cause and the checksum all escaped.
const MAX_ANSWER: usize = 8;
/// The firmware answers once it has rebooted, in about a second.
const ANSWER_TIMEOUT: Duration = Duration::from_millis(2500);

/// A driver that only detects Zigbee firmware, and never comes up.
#[derive(Debug, Default)]
pub(crate) struct ZigbeeDetector {
    recent: Vec<u8>,
    deadline: Option<Instant>,
}

impl Driver for ZigbeeDetector {
    fn start(&mut self, now: Instant, out: &mut Output) {
        *self = Self { recent: Vec::new(), deadline: Some(now + ANSWER_TIMEOUT) };
        out.bytes.extend(RESET);
    }

    fn receive(&mut self, _: Instant, bytes: &[u8], _: &mut Output) -> Result<(), Fault> {
        for &byte in bytes {
            if byte == FLAG && self.recent.windows(5).any(|answer| answer.starts_with(&RESET_ANSWER)) {
                return Err(Fault::WrongFirmware("speaks Zigbee (EZSP)".into()));
            }
            self.recent.push(byte);
            self.recent.drain(..self.recent.len().saturating_sub(MAX_ANSWER));
        }
        Ok(())
    }

    fn transmit(&mut self, _: Instant, _: &Outgoing, out: &mut Output) {
        out.events.push_back(RadioEvent::Sent(TransmitOutcome::Failed));
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.deadline
    }

    fn handle_timeout(&mut self, now: Instant, _: &mut Output) -> Result<(), Fault> {
        if self.deadline.is_some_and(|deadline| now >= deadline) { Err(Fault::Silent) } else { Ok(()) }
    }
}
