//! AT commands, as API frames and as text in command mode.

use std::time::Duration;

use catchment_radio_bridge::xbee::{Frame, at_status, number};

use super::{Settings, Xbee};

/// The silence that must come before and after [`SEQUENCE`].
const GUARD_TIME: Duration = Duration::from_secs(1);
const SEQUENCE: &[u8] = b"+++";
/// Command mode lapses after this long without a valid command.
const LAPSE: Duration = Duration::from_secs(10);
/// Bounds what a host that never ends its line can make us hold.
const MAX_LINE: usize = 128;

#[derive(Debug, Default)]
pub(super) struct CommandMode {
    /// When the host last sent a byte.
    last_byte: Option<Duration>,
    /// When command mode lapses, if it is on.
    lapses: Option<Duration>,
    /// The command line so far or, outside command mode, bytes that may become [`SEQUENCE`].
    held: Vec<u8>,
}

impl CommandMode {
    pub(super) fn is_on(&self) -> bool {
        self.lapses.is_some()
    }

    pub(super) fn deadline(&self) -> Option<Duration> {
        self.lapses.or(self.last_byte.filter(|_| !self.held.is_empty()).map(|last| last + GUARD_TIME))
    }
}

impl Xbee {
    /// Takes the bytes that belong to command mode or may lead to it, and gives back the others.
    pub(super) fn receive_text(&mut self, now: Duration, mut bytes: &[u8]) -> Vec<u8> {
        let after_silence = self.command_mode.last_byte.replace(now).is_none_or(|last| now >= last + GUARD_TIME);
        while self.command_mode.is_on() {
            match bytes.split_off_first() {
                None => return Vec::new(),
                Some(b'\r') => self.handle_line(now),
                Some(&byte) if self.command_mode.held.len() < MAX_LINE => self.command_mode.held.push(byte),
                Some(_) => {}
            }
        }
        let held = &mut self.command_mode.held;
        let may_be_sequence = after_silence || !held.is_empty();
        held.extend(bytes);
        if may_be_sequence && SEQUENCE.starts_with(held) { Vec::new() } else { std::mem::take(held) }
    }

    pub(super) fn pass_time_in_command_mode(&mut self, now: Duration) {
        if self.command_mode.deadline().is_none_or(|deadline| now < deadline) {
            return;
        }
        let held = std::mem::take(&mut self.command_mode.held);
        if self.command_mode.lapses.take().is_some() {
            self.apply();
        } else if held == SEQUENCE {
            self.command_mode.lapses = Some(now + LAPSE);
            self.emit_line("OK");
        } else {
            self.receive_data(&held);
        }
    }

    /// Runs an AT frame. The answer goes out before the change takes effect, and so in the old mode.
    pub(super) fn handle_at_frame(&mut self, id: u8, queued: bool, command: [u8; 2], value: &[u8]) {
        let result = match number(value) {
            None if !value.is_empty() => Err(at_status::BAD_VALUE),
            value => self.execute(command, value),
        };
        if id != 0 {
            let (status, value) = result.map_or_else(|status| (status, Vec::new()), |value| (at_status::OK, value));
            self.emit(Frame::AtAnswer { id, command, status, value: &value });
        }
        if !queued || [b"AC", b"FR"].contains(&&command) {
            self.apply();
        }
    }

    /// A line is `AT` and commands parted by commas, each with a value in hex or none.
    fn handle_line(&mut self, now: Duration) {
        let line = String::from_utf8_lossy(&std::mem::take(&mut self.command_mode.held)).to_ascii_uppercase();
        let Some(commands) = line.trim().strip_prefix("AT") else { return self.emit_line("ERROR") };
        for text in commands.split(',').map(str::trim) {
            let answer = if text.is_empty() { Some(Vec::new()) } else { self.execute_text(text) };
            let Some(answer) = answer else { return self.emit_line("ERROR") };
            self.emit_line(&number(&answer).map_or("OK".into(), |value| format!("{value:X}")));
            self.command_mode.lapses = (text != "CN").then_some(now + LAPSE);
            if ["CN", "AC", "FR"].contains(&text) {
                self.apply();
            }
        }
    }

    fn execute_text(&mut self, text: &str) -> Option<Vec<u8>> {
        let (command, value) = text.split_at_checked(2)?;
        let value = Some(value.trim().trim_start_matches("0X")).filter(|value| !value.is_empty());
        let value = value.map(|value| u64::from_str_radix(value, 16)).transpose().ok()?;
        self.execute(command.as_bytes().try_into().ok()?, value).ok()
    }

    fn execute(&mut self, command: [u8; 2], value: Option<u64>) -> Result<Vec<u8>, u8> {
        match &command {
            b"AC" | b"CN" => {}
            b"WR" => self.saved = self.staged.clone(),
            b"RE" => self.staged = Settings::new(self.saved.eui64(), None),
            b"FR" => self.restart_due = true,
            _ => return self.staged.access(command, value),
        }
        Ok(Vec::new())
    }

    fn emit_line(&mut self, text: &str) {
        if self.has_room_for_answers() {
            self.output.extend(text.bytes().chain([b'\r']));
        }
    }
}
