//! Which readings a sink has acknowledged. It follows docs/wire-format.md, and shares no code with the protocol.

use std::collections::{BTreeSet, HashMap};

use aes::Aes128;
use catchment_radio_bridge::mac::{Address, DataFrame};
use ccm::{
    AeadInOut, Ccm, KeyInit,
    consts::{U8, U13},
};

use crate::harness::KEY;

const SEND: u8 = 0x20;
const ACK: u8 = 0x21;

/// A reading as it is known on the air.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Reading {
    pub(crate) tag: u32,
    pub(crate) node: u16,
    pub(crate) sample: u32,
    /// The bits of an `f64`.
    pub(crate) value: u64,
}

#[derive(Default)]
pub(crate) struct Air {
    /// The records of each SEND, by sender and token; `None` for one that is no reading.
    offers: HashMap<(u16, u16), Vec<Option<Reading>>>,
    pub(crate) acknowledged: BTreeSet<Reading>,
    /// ACKs that said that there is no room.
    pub(crate) refusals: usize,
    /// The frame counter of the sink's last packet.
    pub(crate) counter: u32,
}

impl Air {
    /// Takes a MAC frame that the sink hears.
    pub(super) fn heard(&mut self, frame: &[u8]) {
        let Some(packet) = Packet::open(frame) else { return };
        for mut send in packet.messages(SEND) {
            let (token, _receiver, scheme) = (send.number(2) as u16, send.number(2), send.number(1));
            send.take(scheme as usize & 0x0F);
            let (records, known) = (send.records(), self.offers.entry((packet.source, token)).or_default());
            if !known.starts_with(&records) {
                *known = records;
            }
        }
    }

    /// Takes a MAC frame that the sink sends.
    pub(super) fn sent(&mut self, frame: &[u8]) {
        let packet = Packet::open(frame).unwrap();
        self.counter = packet.counter;
        for mut ack in packet.messages(ACK) {
            let (token, taken) = (ack.number(2) as u16, ack.number(1) as usize);
            self.refusals += taken >> 7;
            self.acknowledged.extend(self.offers[&(packet.destination, token)][..taken & 0x7F].iter().flatten());
        }
    }
}

struct Packet {
    source: u16,
    destination: u16,
    counter: u32,
    content: Vec<u8>,
}

impl Packet {
    fn open(frame: &[u8]) -> Option<Self> {
        let frame = DataFrame::parse(frame).ok()?;
        let (Address::Short(source), Address::Short(destination)) = (frame.source, frame.destination) else {
            return None;
        };
        let (header, rest) = frame.payload.split_first_chunk::<9>()?;
        let (sealed, tag) = rest.split_last_chunk::<8>()?;
        let nonce: [u8; 13] =
            [&source.to_le_bytes()[..], &destination.to_le_bytes(), header].concat().try_into().ok()?;
        let (cipher, mut content) = (Ccm::<Aes128, U8, U13>::new_from_slice(&hex::decode(KEY).ok()?), sealed.to_vec());
        cipher.ok()?.decrypt_inout_detached(&nonce.into(), &[], content.as_mut_slice().into(), tag.into()).ok()?;
        Some(Self { source, destination, counter: Bytes(&header[5..]).number(4) as u32, content })
    }

    fn messages(&self, wanted: u8) -> Vec<Bytes<'_>> {
        let (mut rest, mut bodies) = (Bytes(&self.content[1..]), Vec::new());
        while !rest.0.is_empty() {
            let (kind, length) = (rest.number(1) as u8, rest.number(1) as usize);
            let body = Bytes(rest.take(length));
            bodies.extend((kind == wanted).then_some(body));
        }
        bodies
    }
}

struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn take(&mut self, count: usize) -> &'a [u8] {
        self.0.split_off(..count).unwrap()
    }

    fn number(&mut self, size: usize) -> u64 {
        self.take(size).iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
    }

    fn varint(&mut self) -> u64 {
        let byte = self.number(1);
        if byte < 0x80 { byte } else { (byte & 0x7F) | (self.varint() << 7) }
    }

    fn records(&mut self) -> Vec<Option<Reading>> {
        let (mut tag, mut sample, mut records) = (0, 0, Vec::new());
        while !self.0.is_empty() {
            let first = self.number(1);
            tag = if first & 0x80 == 0 { tag } else { self.number(4) as u32 };
            sample = if first & 0x40 == 0 { sample } else { self.varint() as u32 };
            let (node, shape) = (self.varint() as u16, self.number(1));
            let length = if shape & 7 == 7 { self.number(1) } else { shape & 7 };
            let body = Bytes(self.take(length as usize));
            records.push((tag != 0).then(|| Reading { tag, node, sample, value: body.value(shape >> 3).to_bits() }));
        }
        records
    }

    fn value(mut self, form: u64) -> f64 {
        assert!(form <= 16, "form {form} is no reading");
        let exponent = if form == 16 { self.number(1) as i8 } else { -(form as i8) };
        let unused = 64 - 8 * self.0.len() as u32;
        let digits = (self.number(self.0.len()) as i64).unbounded_shl(unused).unbounded_shr(unused);
        format!("{digits}e{exponent}").parse().unwrap()
    }
}
