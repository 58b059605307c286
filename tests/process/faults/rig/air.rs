//! Which readings a sink has acknowledged.
//!
//! It follows docs/reference/wire-format.md, and shares no code with the protocol.

use std::collections::{BTreeSet, HashMap};

use catchment_test_kit::packet::{ACK, Bytes, Key, SEND};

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
    key: Key,
    /// The records of each SEND, by sender and token; `None` for one that is no reading.
    offers: HashMap<(u16, u16), Vec<Option<Reading>>>,
    pub(crate) acknowledged: BTreeSet<Reading>,
    /// The sender and the token of each SEND from which records were taken.
    pub(super) answered: BTreeSet<(u16, u16)>,
    /// ACKs that said that there is no room.
    pub(crate) refusals: usize,
    /// The frame counter of the sink's last packet.
    pub(crate) counter: u32,
}

impl Air {
    /// Takes a MAC frame that the sink hears.
    pub(super) fn heard(&mut self, frame: &[u8]) {
        let Some(packet) = self.key.open(frame) else { return };
        for mut send in packet.messages(SEND) {
            let (token, _receiver, scheme) = (send.number(2) as u16, send.number(2), send.number(1));
            send.take(scheme as usize & 0x0F);
            let (records, known) = (records(&mut send), self.offers.entry((packet.source, token)).or_default());
            if !known.starts_with(&records) {
                *known = records;
            }
        }
    }

    /// Takes a MAC frame that the sink sends.
    pub(super) fn sent(&mut self, frame: &[u8]) {
        let packet = self.key.open(frame).unwrap();
        self.counter = packet.counter;
        for mut ack in packet.messages(ACK) {
            let (token, taken) = (ack.number(2) as u16, ack.number(1) as usize);
            self.refusals += taken >> 7;
            self.answered.extend((taken & 0x7F > 0).then_some((packet.destination, token)));
            self.acknowledged.extend(self.offers[&(packet.destination, token)][..taken & 0x7F].iter().flatten());
        }
    }
}

fn varint(bytes: &mut Bytes) -> u64 {
    let byte = bytes.number(1);
    if byte < 0x80 { byte } else { (byte & 0x7F) | (varint(bytes) << 7) }
}

fn records(bytes: &mut Bytes) -> Vec<Option<Reading>> {
    let (mut tag, mut sample, mut records) = (0, 0, Vec::new());
    while !bytes.0.is_empty() {
        let first = bytes.number(1);
        tag = if first & 0x80 == 0 { tag } else { bytes.number(4) as u32 };
        sample = if first & 0x40 == 0 { sample } else { varint(bytes) as u32 };
        let (node, shape) = (varint(bytes) as u16, bytes.number(1));
        let length = if shape & 7 == 7 { bytes.number(1) } else { shape & 7 };
        let body = Bytes(bytes.take(length as usize));
        records.push((tag != 0).then(|| Reading { tag, node, sample, value: value(body, shape >> 3).to_bits() }));
    }
    records
}

fn value(mut bytes: Bytes, form: u64) -> f64 {
    assert!(form <= 16, "form {form} is no reading");
    let exponent = if form == 16 { bytes.number(1) as i8 } else { -(form as i8) };
    let unused = 64 - 8 * bytes.0.len() as u32;
    let digits = (bytes.number(bytes.0.len()) as i64).unbounded_shl(unused).unbounded_shr(unused);
    format!("{digits}e{exponent}").parse().unwrap()
}
