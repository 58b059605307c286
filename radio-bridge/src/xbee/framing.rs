//! The framing of XBee API frames on a serial line: a start byte, a length, the data and a checksum.

use std::collections::VecDeque;

const START: u8 = 0x7E;
const ESCAPE: u8 = 0x7D;
const ESCAPE_MASK: u8 = 0x20;
/// The start byte, the escape, XON and XOFF.
const ESCAPED: [u8; 4] = [START, ESCAPE, 0x11, 0x13];
/// The longest frame's data: more than the 802.15.4 firmware sends, and little enough that a false start byte delays
/// few frames.
const MAX_DATA: usize = 160;

/// The value of the setting `AP`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Mode {
    /// Nothing is escaped, so a start byte can stand inside a frame.
    Plain = 1,
    /// A start byte always starts a frame.
    Escaped = 2,
}

impl Mode {
    /// The mode with this value of `AP`.
    pub fn new(value: u64) -> Option<Self> {
        [Self::Plain, Self::Escaped].into_iter().find(|mode| *mode as u64 == value)
    }
}

/// Appends `data`, a frame's type and fields, to `out` as one frame.
pub fn encode(mode: Mode, data: &[u8], out: &mut Vec<u8>) {
    out.push(START);
    for &byte in (data.len() as u16).to_be_bytes().iter().chain(data).chain(&[checksum(data)]) {
        if mode == Mode::Escaped && ESCAPED.contains(&byte) {
            out.extend([ESCAPE, byte ^ ESCAPE_MASK]);
        } else {
            out.push(byte);
        }
    }
}

fn checksum(data: &[u8]) -> u8 {
    data.iter().fold(0xFF, |sum: u8, byte| sum.wrapping_sub(*byte))
}

/// A frame that was cut short, had an impossible length, or failed its checksum.
#[derive(Debug, Eq, PartialEq)]
pub struct Damaged;

/// Finds frames in a stream of bytes. What lies between frames is skipped.
#[derive(Debug, Default)]
pub struct Decoder {
    /// Bytes are kept undecoded, so that the mode can change between two frames of one read.
    waiting: VecDeque<u8>,
}

impl Decoder {
    /// Takes bytes. Call [`Self::next_frame`] until it gives nothing.
    pub fn push(&mut self, bytes: &[u8]) {
        self.waiting.extend(bytes);
    }

    /// The data of the next frame.
    pub fn next_frame(&mut self, mode: Mode) -> Option<Result<Vec<u8>, Damaged>> {
        let start = self.waiting.iter().position(|byte| *byte == START);
        self.waiting.drain(..start.unwrap_or(self.waiting.len()));
        let mut rest = self.waiting.iter().skip(1).copied();
        let result = read_frame(mode, &mut rest).transpose()?;
        // A damaged frame's start byte may have been noise, so the frames that it seemed to hold are still looked for.
        let used = if result.is_ok() { self.waiting.len() - rest.len() } else { 1 };
        self.waiting.drain(..used);
        Some(result)
    }
}

/// Reads what follows a start byte. `None` means that more is to come.
fn read_frame(mode: Mode, bytes: &mut impl Iterator<Item = u8>) -> Result<Option<Vec<u8>>, Damaged> {
    let (mut frame, mut escaping) = (Vec::new(), false);
    for byte in bytes {
        match (mode, byte) {
            (Mode::Escaped, START) => return Err(Damaged),
            (Mode::Escaped, ESCAPE) if !escaping => escaping = true,
            _ => frame.push(if std::mem::take(&mut escaping) { byte ^ ESCAPE_MASK } else { byte }),
        }
        let Some((length, rest)) = frame.split_first_chunk() else { continue };
        let length = usize::from(u16::from_be_bytes(*length));
        if !(1..=MAX_DATA).contains(&length) {
            return Err(Damaged);
        }
        if let Some((data, [sum])) = rest.split_at_checked(length) {
            return if checksum(data) == *sum { Ok(Some(data.into())) } else { Err(Damaged) };
        }
    }
    Ok(None)
}
