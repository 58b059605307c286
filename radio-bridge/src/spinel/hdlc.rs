//! HDLC-lite: the framing of Spinel on a serial line.

use crc::{CRC_16_IBM_SDLC, Crc};

const FLAG: u8 = 0x7E;
const ESCAPE: u8 = 0x7D;
const ESCAPE_MASK: u8 = 0x20;
/// The flag, the escape, XON, XOFF, and a byte that some UARTs misread.
const ESCAPED: [u8; 5] = [FLAG, ESCAPE, 0x11, 0x13, 0xF8];
/// Also known as CRC-16/X-25.
const CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);
/// The longest frame: the size of the firmware's own output buffer. It bounds the memory that noise can take.
const MAX_FRAME: usize = 2048;

/// Appends `body` to `out` as one frame.
pub fn encode(body: &[u8], out: &mut Vec<u8>) {
    out.push(FLAG);
    for &byte in body.iter().chain(&CHECKSUM.checksum(body).to_le_bytes()) {
        if ESCAPED.contains(&byte) {
            out.extend([ESCAPE, byte ^ ESCAPE_MASK]);
        } else {
            out.push(byte);
        }
    }
    out.push(FLAG);
}

/// A frame that failed its check, as far as it was kept.
#[derive(Debug, Eq, PartialEq)]
pub struct Damaged(pub Vec<u8>);

/// Finds frames in a stream of bytes. What comes before the first flag is skipped.
#[derive(Debug, Default)]
pub struct Decoder {
    frame: Vec<u8>,
    synchronised: bool,
    escaping: bool,
    overlong: bool,
}

impl Decoder {
    /// Takes a byte, and gives the body of the frame that it ends.
    pub fn push(&mut self, byte: u8) -> Option<Result<Vec<u8>, Damaged>> {
        match byte {
            FLAG => return self.end_frame(),
            _ if !self.synchronised => {}
            ESCAPE if !self.escaping => self.escaping = true,
            _ if self.frame.len() == MAX_FRAME => self.overlong = true,
            _ => self.frame.push(if std::mem::take(&mut self.escaping) { byte ^ ESCAPE_MASK } else { byte }),
        }
        None
    }

    fn end_frame(&mut self) -> Option<Result<Vec<u8>, Damaged>> {
        let Self { mut frame, escaping, overlong, .. } =
            std::mem::replace(self, Self { synchronised: true, ..Self::default() });
        if frame.is_empty() {
            return None;
        }
        Some(match frame.split_last_chunk() {
            Some((body, sum)) if !escaping && !overlong && CHECKSUM.checksum(body).to_le_bytes() == *sum => {
                frame.truncate(body.len());
                Ok(frame)
            }
            _ => Err(Damaged(frame)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Vec<Option<Vec<u8>>> {
        let mut decoder = Decoder::default();
        bytes.iter().filter_map(|byte| decoder.push(*byte)).map(Result::ok).collect()
    }

    #[test]
    fn the_checksum_is_x25_low_byte_first() {
        let mut bytes = Vec::new();
        encode(b"123456789", &mut bytes);
        assert_eq!(bytes, b"\x7E123456789\x6E\x90\x7E");
    }

    #[test]
    fn junk_before_the_first_flag_and_empty_frames_are_skipped() {
        let mut bytes = b"boot\x7D\x7E\x7E".to_vec();
        encode(&ESCAPED, &mut bytes);
        assert_eq!(decode(&bytes), [Some(ESCAPED.to_vec())]);
    }

    #[test]
    fn a_damaged_frame_does_not_take_the_next_with_it() {
        for damage in [vec![1], vec![1, 2, 3], vec![0, 0, ESCAPE], vec![7; 3 * MAX_FRAME]] {
            let mut bytes = [vec![FLAG], damage].concat();
            encode(b"next", &mut bytes);
            assert_eq!(decode(&bytes), [None, Some(b"next".to_vec())]);
        }
    }

    #[test]
    fn endless_noise_is_not_kept() {
        let mut decoder = Decoder::default();
        decoder.push(FLAG);
        assert!((0..100_000).all(|_| decoder.push(0).is_none()));
        assert_eq!(decoder.frame.len(), MAX_FRAME);
    }
}
