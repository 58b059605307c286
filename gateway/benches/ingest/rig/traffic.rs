//! The readings of a run, and the frames that carry them. These are sealed before the clock starts.

use std::ops::Range;

use catchment_test_kit::packet::{Key, Packet, SEND};

use super::dongle::Dongle;

pub(crate) const INTERVAL_S: u32 = 60;
/// How often one SEND can go out. Each try has a frame counter set aside for it; a receiver takes gaps for losses.
pub(super) const MAX_TRIES: u32 = 256;
/// The sink of the first radio. Nodes count from 1.
pub(super) const FIRST_SINK: u16 = 60_000;

/// What a packet has room for, less a SEND's head.
const RECORD_BYTES: usize = 75;
const HAS_TAG: u8 = 0x80;
const HAS_SAMPLE: u8 = 0x40;
/// Two decimal places, in two bytes.
const VALUE_SHAPE: u8 = 2 * 8 + 2;

#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub(crate) readings: u32,
    pub(crate) nodes: u16,
    pub(crate) radios: u16,
    pub(crate) interests: u16,
    pub(crate) interval_s: u32,
}

impl Size {
    /// Of each node, for each interest.
    pub(crate) fn samples(self) -> u32 {
        self.readings.div_ceil(u32::from(self.nodes) * u32::from(self.interests))
    }

    /// The readings, rounded up so that all nodes give as many.
    pub(crate) fn total(self) -> u32 {
        self.samples() * u32::from(self.nodes) * u32::from(self.interests)
    }

    /// A value in hundredths, from 15 to 25.
    pub(crate) fn value(node: u16, sample: u32) -> i16 {
        fastrand::Rng::with_seed(u64::from(node) << 32 | u64::from(sample)).i16(1500..2500)
    }

    /// Of all values, in hundredths.
    pub(crate) fn checksum(self) -> f64 {
        let of_node = |node| (0..self.samples()).map(|sample| f64::from(Self::value(node, sample))).sum::<f64>();
        (1..=self.nodes).map(of_node).sum::<f64>() * f64::from(self.interests)
    }
}

pub(super) struct Frame {
    /// Which of its node's readings it carries.
    pub(super) readings: Range<u32>,
    /// The first try, as the dongle tells it.
    pub(super) bytes: Box<[u8]>,
}

pub(crate) struct Traffic {
    pub(super) size: Size,
    pub(super) key: Key,
    /// By node, from node 1.
    pub(super) frames: Vec<Vec<Frame>>,
    tags: Vec<u32>,
}

impl Traffic {
    /// Each node sends its own readings in order, as many to a frame as fit, up to `most`.
    pub(super) fn seal(size: Size, tags: &[u32], most: usize) -> Self {
        let mut traffic = Self { size, key: Key::default(), frames: Vec::new(), tags: tags.into() };
        let end = size.samples() * u32::from(size.interests);
        for node in 1..=size.nodes {
            let (mut frames, mut from) = (Vec::new(), 0);
            while from < end {
                let (records, count) = traffic.records(node, (from..end).take(most));
                let bytes = traffic.send(node, frames.len(), 0, &records).into();
                frames.push(Frame { readings: from..from + count, bytes });
                from += count;
            }
            traffic.frames.push(frames);
        }
        traffic
    }

    pub(super) fn radio_of(&self, node: u16) -> u16 {
        node % self.size.radios
    }

    /// A frame again: the same token and records, under a new counter.
    pub(super) fn repeat(&self, node: u16, frame: usize, tries: u32) -> Vec<u8> {
        let readings = self.frames[usize::from(node) - 1][frame].readings.clone();
        self.send(node, frame, tries, &self.records(node, readings).0)
    }

    /// As many as fit, and their number.
    fn records(&self, node: u16, readings: impl Iterator<Item = u32>) -> (Vec<u8>, u32) {
        let (mut bytes, mut count, mut before) = (Vec::with_capacity(2 * RECORD_BYTES), 0, (None, None));
        for reading in readings {
            let (interests, start) = (self.tags.len() as u32, bytes.len());
            let (tag, sample) = (self.tags[(reading % interests) as usize], reading / interests);
            bytes.push(0);
            if before.0 != Some(tag) {
                bytes[start] |= HAS_TAG;
                bytes.extend(tag.to_le_bytes());
            }
            if before.1 != Some(sample) {
                bytes[start] |= HAS_SAMPLE;
                put_varint(sample, &mut bytes);
            }
            put_varint(node.into(), &mut bytes);
            bytes.push(VALUE_SHAPE);
            bytes.extend(Size::value(node, sample).to_le_bytes());
            if bytes.len() > RECORD_BYTES {
                bytes.truncate(start);
                break;
            }
            (count, before) = (count + 1, (Some(tag), Some(sample)));
        }
        (bytes, count)
    }

    fn send(&self, node: u16, frame: usize, tries: u32, records: &[u8]) -> Vec<u8> {
        let (sink, token, scheme) = (FIRST_SINK + self.radio_of(node), frame as u16, 0);
        let body = [&token.to_le_bytes()[..], &sink.to_le_bytes(), &[scheme], records].concat();
        let content = [&[0, SEND, body.len() as u8][..], &body].concat();
        let counter = (frame as u32).wrapping_mul(MAX_TRIES) + tries;
        Dongle::heard(&self.key.seal(Packet { source: node, destination: sink, counter, content }))
    }
}

fn put_varint(mut number: u32, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}
