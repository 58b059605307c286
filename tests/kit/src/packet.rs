//! Packets under the tests' key. This follows docs/reference/wire-format.md, and shares no code with the protocol.

use aes::Aes128;
use catchment_radio_bridge::mac::{Address, DataFrame, MAX_FRAME};
use ccm::{
    AeadInOut, Ccm, KeyInit,
    consts::{U8, U13},
};

use crate::KEY;

/// The type of a message that offers records.
pub const SEND: u8 = 0x20;
/// The type of a message that takes them.
pub const ACK: u8 = 0x21;
const VERSION: u8 = 1;
const HEADER: usize = 9;
const PAN_ID: u16 = 0xCA7C;

/// A packet in plain text.
pub struct Packet {
    /// The sender's address.
    pub source: u16,
    /// The receiver's address, or 0xFFFF.
    pub destination: u16,
    /// The sender's frame counter.
    pub counter: u32,
    /// The count of broadcasts, then the messages.
    pub content: Vec<u8>,
}

impl Packet {
    /// The bodies of its messages of one type.
    pub fn messages(&self, wanted: u8) -> Vec<Bytes<'_>> {
        let (mut rest, mut bodies) = (Bytes(&self.content[1..]), Vec::new());
        while !rest.0.is_empty() {
            let (kind, length) = (rest.number(1) as u8, rest.number(1) as usize);
            let body = Bytes(rest.take(length));
            bodies.extend((kind == wanted).then_some(body));
        }
        bodies
    }
}

/// Seals and opens packets with the tests' key.
pub struct Key(Ccm<Aes128, U8, U13>);

impl Default for Key {
    fn default() -> Self {
        Self(Ccm::new_from_slice(&hex::decode(KEY).unwrap()).unwrap())
    }
}

impl Key {
    /// The packet in a MAC frame.
    pub fn open(&self, frame: &[u8]) -> Option<Packet> {
        let frame = DataFrame::parse(frame).ok()?;
        let (Address::Short(source), Address::Short(destination)) = (frame.source, frame.destination) else {
            return None;
        };
        let (header, rest) = frame.payload.split_first_chunk::<HEADER>()?;
        let (sealed, tag) = rest.split_last_chunk::<8>()?;
        let (nonce, mut content) = (nonce(source, destination, header), sealed.to_vec());
        self.0.decrypt_inout_detached(&nonce.into(), &[], content.as_mut_slice().into(), tag.into()).ok()?;
        Some(Packet { source, destination, counter: Bytes(&header[5..]).number(4) as u32, content })
    }

    /// The MAC frame for a packet, with a salt of 0.
    pub fn seal(&self, Packet { source, destination, counter, mut content }: Packet) -> Vec<u8> {
        let header = [&[VERSION, 0, 0, 0, 0][..], &counter.to_le_bytes()].concat();
        let nonce = nonce(source, destination, &header);
        let tag = self.0.encrypt_inout_detached(&nonce.into(), &[], content.as_mut_slice().into()).unwrap();
        let payload = [&header[..], &content[..], &tag[..]].concat();
        DataFrame::new(0, PAN_ID, source, destination, &payload).emit(&mut [0; MAX_FRAME]).unwrap().to_vec()
    }
}

fn nonce(source: u16, destination: u16, header: &[u8]) -> [u8; 13] {
    [&source.to_le_bytes()[..], &destination.to_le_bytes(), header].concat().try_into().unwrap()
}

/// Bytes that are read from the front.
pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    /// The next bytes.
    pub fn take(&mut self, count: usize) -> &'a [u8] {
        self.0.split_off(..count).unwrap()
    }

    /// The next bytes, as a little-endian number.
    pub fn number(&mut self, size: usize) -> u64 {
        self.take(size).iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
    }
}
