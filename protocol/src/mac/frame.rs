//! IEEE 802.15.4 data frames, without their two-byte frame check sequence (FCS), which is the radio's job.
//!
//! Frames are sent in the 2003 form, which every radio understands; the 2003 and 2006 forms are read.

use core::{fmt, ops::RangeInclusive};

/// The channels of the 2.4 GHz band.
pub const CHANNELS: RangeInclusive<u8> = 11..=26;
/// The short address, and the PAN id, that every radio accepts.
pub const BROADCAST: u16 = 0xFFFF;
/// The length of the frame check sequence that ends a frame on the air.
pub const FCS_LEN: usize = 2;
/// The longest frame, without its FCS.
pub const MAX_FRAME: usize = 127 - FCS_LEN;

// The frame control field.
const TYPE_MASK: u16 = 0b111;
const TYPE_DATA: u16 = 1;
const TYPE_ACK: u16 = 2;
const SECURED: u16 = 1 << 3;
const FRAME_PENDING: u16 = 1 << 4;
const ACK_REQUEST: u16 = 1 << 5;
const PAN_COMPRESSION: u16 = 1 << 6;
const DESTINATION_MODE_SHIFT: u16 = 10;
const VERSION_SHIFT: u16 = 12;
const SOURCE_MODE_SHIFT: u16 = 14;
const VERSION_2006: u16 = 1;
const MODE_SHORT: u16 = 2;
const MODE_EXTENDED: u16 = 3;

/// A radio's address.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Address {
    /// A node id, or [`BROADCAST`].
    Short(u16),
    /// An EUI-64.
    Extended(u64),
}

/// A data frame that has both a source and a destination.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct DataFrame<'a> {
    /// Pairs the frame with its MAC acknowledgement.
    pub sequence: u8,
    /// Whether the receiving radio is asked for a MAC acknowledgement.
    pub ack_request: bool,
    /// The receiver's network.
    pub destination_pan: u16,
    /// The receiver.
    pub destination: Address,
    /// The sender's network.
    pub source_pan: u16,
    /// The sender.
    pub source: Address,
    /// What the frame carries.
    pub payload: &'a [u8],
}

/// Why bytes are not a [`DataFrame`], or a frame cannot be written.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The frame ends inside its header.
    Truncated,
    /// The frame is longer than [`MAX_FRAME`] or than the buffer.
    TooLong,
    /// A beacon, an acknowledgement or a MAC command.
    NotData,
    /// The frame uses MAC security, which changes its layout.
    Secured,
    /// The frame has a form later than that of 2006.
    Version,
    /// The frame lacks a source or a destination.
    Addressing,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Truncated => "the frame ends inside its header",
            Self::TooLong => "the frame is too long",
            Self::NotData => "not a data frame",
            Self::Secured => "the frame uses MAC security",
            Self::Version => "the frame's version is later than 2006",
            Self::Addressing => "the frame lacks a source or a destination",
        })
    }
}

impl core::error::Error for Error {}

impl<'a> DataFrame<'a> {
    /// A frame between two short addresses of one network. It asks for no acknowledgement.
    pub const fn new(sequence: u8, pan_id: u16, source: u16, destination: u16, payload: &'a [u8]) -> Self {
        Self {
            sequence,
            ack_request: false,
            destination_pan: pan_id,
            destination: Address::Short(destination),
            source_pan: pan_id,
            source: Address::Short(source),
            payload,
        }
    }

    /// The sequence number that the receiver is to acknowledge, if it is to. Nobody acknowledges a broadcast.
    pub fn sequence_to_acknowledge(&self) -> Option<u8> {
        (self.ack_request && self.destination != Address::Short(BROADCAST)).then_some(self.sequence)
    }

    /// Reads a frame whose FCS has been taken off.
    pub fn parse(mut bytes: &'a [u8]) -> Result<Self, Error> {
        if bytes.len() > MAX_FRAME {
            return Err(Error::TooLong);
        }
        let control = u16::from_le_bytes(take(&mut bytes)?);
        if control & TYPE_MASK != TYPE_DATA {
            return Err(Error::NotData);
        }
        if (control >> VERSION_SHIFT) & 0b11 > VERSION_2006 {
            return Err(Error::Version);
        }
        if control & SECURED != 0 {
            return Err(Error::Secured);
        }
        let [sequence] = take(&mut bytes)?;
        let destination_pan = u16::from_le_bytes(take(&mut bytes)?);
        let destination = Address::take(control >> DESTINATION_MODE_SHIFT, &mut bytes)?;
        let source_pan =
            if control & PAN_COMPRESSION != 0 { destination_pan } else { u16::from_le_bytes(take(&mut bytes)?) };
        let source = Address::take(control >> SOURCE_MODE_SHIFT, &mut bytes)?;
        let ack_request = control & ACK_REQUEST != 0;
        Ok(Self { sequence, ack_request, destination_pan, destination, source_pan, source, payload: bytes })
    }

    /// Writes the frame at the start of `buffer`, and gives the part that it fills.
    pub fn emit<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], Error> {
        let one_pan = self.source_pan == self.destination_pan;
        let control = TYPE_DATA
            | if self.ack_request { ACK_REQUEST } else { 0 }
            | if one_pan { PAN_COMPRESSION } else { 0 }
            | self.destination.mode() << DESTINATION_MODE_SHIFT
            | self.source.mode() << SOURCE_MODE_SHIFT;
        let (destination, destination_len) = self.destination.to_bytes();
        let (source, source_len) = self.source.to_bytes();
        let source_pan = self.source_pan.to_le_bytes();
        let fields: [&[u8]; 7] = [
            &control.to_le_bytes(),
            &[self.sequence],
            &self.destination_pan.to_le_bytes(),
            &destination[..destination_len],
            if one_pan { &[] } else { &source_pan },
            &source[..source_len],
            self.payload,
        ];
        let mut len = 0;
        for field in fields {
            buffer.get_mut(len..len + field.len()).ok_or(Error::TooLong)?.copy_from_slice(field);
            len += field.len();
        }
        if len > MAX_FRAME { Err(Error::TooLong) } else { Ok(&buffer[..len]) }
    }
}

impl Address {
    fn take(mode: u16, bytes: &mut &[u8]) -> Result<Self, Error> {
        match mode & 0b11 {
            MODE_SHORT => Ok(Self::Short(u16::from_le_bytes(take(bytes)?))),
            MODE_EXTENDED => Ok(Self::Extended(u64::from_le_bytes(take(bytes)?))),
            _ => Err(Error::Addressing),
        }
    }

    fn mode(self) -> u16 {
        match self {
            Self::Short(_) => MODE_SHORT,
            Self::Extended(_) => MODE_EXTENDED,
        }
    }

    /// The bytes on the air, and how many of them count.
    fn to_bytes(self) -> ([u8; 8], usize) {
        match self {
            Self::Short(address) => (u64::from(address).to_le_bytes(), 2),
            Self::Extended(address) => (address.to_le_bytes(), 8),
        }
    }
}

/// The acknowledgement of the frame with this sequence number. It has no addresses.
pub const fn acknowledgement(sequence: u8) -> [u8; 3] {
    let [low, high] = TYPE_ACK.to_le_bytes();
    [low, high, sequence]
}

/// The sequence number that a frame acknowledges, if the frame is an acknowledgement.
pub fn acknowledged_sequence(frame: &[u8]) -> Option<u8> {
    let &[control, _, sequence] = frame else { return None };
    // Some radios set the bit for "frame pending" in every acknowledgement.
    (u16::from(control) & !FRAME_PENDING == TYPE_ACK).then_some(sequence)
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Error> {
    let (field, rest) = bytes.split_first_chunk().ok_or(Error::Truncated)?;
    *bytes = rest;
    Ok(*field)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unicast_has_a_nine_byte_header() {
        let frame = DataFrame { ack_request: true, ..DataFrame::new(7, 0xCA7C, 0x0102, 0x0304, b"hi") };
        let bytes = [0x61, 0x88, 7, 0x7C, 0xCA, 0x04, 0x03, 0x02, 0x01, b'h', b'i'];
        assert_eq!(frame.emit(&mut [0; MAX_FRAME]), Ok(&bytes[..]));
        assert_eq!(DataFrame::parse(&bytes), Ok(frame));
    }

    #[test]
    fn the_2006_form_without_pan_compression_is_read() {
        let bytes = [0x01, 0x98, 7, 0x7C, 0xCA, 0xFF, 0xFF, 0x7C, 0xCA, 0x05, 0x00, 42];
        assert_eq!(DataFrame::parse(&bytes), Ok(DataFrame::new(7, 0xCA7C, 5, BROADCAST, &[42])));
    }

    #[test]
    fn other_frames_are_refused_by_reason() {
        let parse = |low, high| DataFrame::parse(&[low, high, 0, 1, 1, 2, 2, 3, 3]).err();
        assert_eq!(parse(0x41, 0x88), None);
        assert_eq!(parse(0x43, 0x88), Some(Error::NotData));
        assert_eq!(parse(0x49, 0x88), Some(Error::Secured));
        assert_eq!(parse(0x41, 0xA8), Some(Error::Version));
        assert_eq!(parse(0x41, 0x08), Some(Error::Addressing));
        assert_eq!(parse(0x41, 0xC8), Some(Error::Truncated));
    }

    #[test]
    fn an_acknowledgement_is_read_with_or_without_frame_pending() {
        assert_eq!(acknowledgement(7), [0x02, 0x00, 7]);
        assert_eq!(
            [[0x02, 0, 7], [0x12, 0, 7], [0x01, 0, 7]].map(|it| acknowledged_sequence(&it)),
            [Some(7), Some(7), None]
        );
        assert_eq!(acknowledged_sequence(&[0x02, 0, 7, 0]), None);
    }

    #[test]
    fn a_payload_is_at_most_116_bytes() {
        let emit = |len| DataFrame::new(0, 1, 2, 3, &[0; 200][..len]).emit(&mut [0; 300]).map(<[u8]>::len);
        assert_eq!(emit(116), Ok(MAX_FRAME));
        assert_eq!(emit(117), Err(Error::TooLong));
    }
}
