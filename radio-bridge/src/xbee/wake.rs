//! Takes a module from transparent mode, in which it is sold, to API mode 2, by way of its text commands.

use std::time::{Duration, Instant};

use crate::fault::Fault;

/// How long an answer may take. `+++` is answered only after a second of silence.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// The lines to send. There is no `ATWR`, so the module's flash stays as its owner left it, and is not worn by a fault
/// that recurs.
const LINES: [&[u8]; 3] = [b"+++", b"ATAP2\r", b"ATCN\r"];
const OK: &[u8] = b"OK\r";
const ERROR: &[u8] = b"ERROR\r";

#[derive(Debug)]
pub(super) struct Wake {
    /// The index of the line that awaits its answer.
    line: usize,
    /// The end of what the module has said. Until it is in command mode, that includes what it hears on the air.
    recent: Vec<u8>,
    pub(super) deadline: Instant,
}

impl Wake {
    /// Sends `+++`. The host must have been silent for over a second before.
    pub(super) fn start(now: Instant, out: &mut Vec<u8>) -> Self {
        out.extend(LINES[0]);
        Self { line: 0, recent: Vec::new(), deadline: now + ANSWER_TIMEOUT }
    }

    /// Takes bytes from the module, and tells whether it is now in API mode.
    pub(super) fn receive(&mut self, now: Instant, bytes: &[u8], out: &mut Vec<u8>) -> Result<bool, Fault> {
        for &byte in bytes {
            self.recent.push(byte);
            self.recent.drain(..self.recent.len().saturating_sub(ERROR.len()));
            if self.line > 0 && self.recent == ERROR {
                return Err(Fault::WrongXbeeFirmware("has no API mode".into()));
            }
            if self.recent.ends_with(OK) {
                self.line += 1;
                let Some(line) = LINES.get(self.line) else { return Ok(true) };
                out.extend(*line);
                self.deadline = now + ANSWER_TIMEOUT;
            }
        }
        Ok(false)
    }
}
