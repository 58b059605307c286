//! A Spinel message, and the types that its values are made of.

use super::{command, hdlc, property};

/// The top two bits mark Spinel; the next two are the interface, of which we use the first.
const HEADER: u8 = 0x80;
const TID_MASK: u8 = 0x0F;
const PACKED_MORE: u8 = 0x80;
const PACKED_MAX_LEN: usize = 3;

/// The body of one HDLC frame.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Message<'a> {
    /// Pairs an answer with its request: 1 to 15, or 0 where no answer is meant.
    pub tid: u8,
    /// One of [`command`].
    pub command: u32,
    /// For the commands that take one, one of [`property`].
    pub property: Option<u32>,
    /// The rest.
    pub value: &'a [u8],
}

impl<'a> Message<'a> {
    /// A message about a property.
    pub fn new(tid: u8, command: u32, property: u32, value: &'a [u8]) -> Self {
        Self { tid, command, property: Some(property), value }
    }

    /// Reads the body of a frame.
    pub fn parse(body: &'a [u8]) -> Option<Self> {
        let mut reader = Reader(body);
        let header = reader.u8().filter(|header| header & !TID_MASK == HEADER)?;
        let command = reader.packed()?;
        let property = match command {
            command::GET..=command::VALUE_IS => Some(reader.packed()?),
            _ => None,
        };
        Some(Self { tid: header & TID_MASK, command, property, value: reader.0 })
    }

    /// Appends the message to `out`, framed for the serial line.
    pub fn emit(&self, out: &mut Vec<u8>) {
        let mut body = vec![HEADER | self.tid & TID_MASK];
        put_packed(self.command, &mut body);
        if let Some(property) = self.property {
            put_packed(property, &mut body);
        }
        body.extend(self.value);
        hdlc::encode(&body, out);
    }

    /// The status, if that is what the message gives.
    pub fn status(&self) -> Option<u32> {
        if self.property == Some(property::LAST_STATUS) { Reader(self.value).packed() } else { None }
    }
}

/// Takes values off the front of a slice. `None` means that the value is cut short.
#[derive(Clone, Copy, Debug)]
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// So many bytes.
    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (field, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*field)
    }

    /// One byte.
    pub fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_le_bytes)
    }

    /// Two bytes, the low one first.
    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    /// An integer in groups of seven bits, the low group first.
    pub fn packed(&mut self) -> Option<u32> {
        let mut value = 0;
        for group in 0..PACKED_MAX_LEN {
            let byte = self.u8()?;
            value |= u32::from(byte & !PACKED_MORE) << (7 * group);
            if byte & PACKED_MORE == 0 {
                return Some(value);
            }
        }
        None
    }

    /// Bytes or a structure, behind their length.
    pub fn blob(&mut self) -> Option<&'a [u8]> {
        let len = self.u16()?;
        self.0.split_off(..usize::from(len))
    }
}

/// Appends what [`Reader::packed`] reads.
pub fn put_packed(mut value: u32, out: &mut Vec<u8>) {
    while value >= u32::from(PACKED_MORE) {
        out.push(value as u8 | PACKED_MORE);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends what [`Reader::blob`] reads. Frames are far too short to overflow the length.
pub fn put_blob(bytes: &[u8], out: &mut Vec<u8>) {
    out.extend((bytes.len() as u16).to_le_bytes());
    out.extend(bytes);
}
