//! Records as a node packs them for its own flash; `docs/reference/firmware.md` gives the format.
//!
//! It is the form of a SEND, but shorter for what a node stores: a record may take its tag and sample from any of three
//! earlier records, and the node's own leave out its id.

use super::{
    codec::{Reader, Writer},
    record::{MAX_HOPS, Record, RecordId},
};
use crate::{InterestTag, NodeId, model::report::MAX_BODY};

/// The longest packed record: its first byte, hops, tag, sample, node, form, length and body.
pub(crate) const MAX_PACKED: usize = 1 + 1 + 4 + 5 + 3 + 1 + 1 + MAX_BODY;

/// The top two bits of a record's first byte choose one of this many recent tags. The value after them says that a new
/// tag follows.
const RECENT: usize = 3;
/// In a record's first byte: the difference from the expected sample number follows.
const OTHER_SAMPLE: u8 = 0x20;
/// The rest of the first byte counts hops. This value says that the count is in the next byte.
const MANY_HOPS: u8 = 0x1F;

/// What the records so far tell of the next. Writer and reader must begin with a new one at the same record.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Packing {
    /// The last tags, the latest first, each with its last sample number.
    recent: [(u32, u32); RECENT],
}

impl Packing {
    /// Packs a record. One with no hops must be the node's own.
    pub(crate) fn pack(&mut self, record: &Record<'_>) -> Option<Writer<MAX_PACKED>> {
        let Record { id, hops, .. } = *record;
        let choice = self.recent.iter().position(|(tag, _)| *tag == id.tag.0).unwrap_or(RECENT);
        let difference = id.sample.wrapping_sub(self.expected(choice, hops)).cast_signed();
        let mut out = Writer::default();
        out.u8((choice as u8) << 6 | if difference == 0 { 0 } else { OTHER_SAMPLE } | hops.min(MANY_HOPS))?;
        if hops >= MANY_HOPS {
            out.u8(hops)?;
        }
        if choice == RECENT {
            out.u32(id.tag.0)?;
        }
        if difference != 0 {
            out.zigzag(difference)?;
        }
        if hops > 0 {
            out.varint(id.node.get())?;
        }
        record.write_body(&mut out)?;
        self.note(choice, id);
        Some(out)
    }

    /// Reads the next record that the node `own` has packed.
    pub(crate) fn unpack<'a>(&mut self, reader: &mut Reader<'a>, own: NodeId) -> Option<Record<'a>> {
        let first = reader.u8()?;
        let choice = usize::from(first >> 6);
        let hops = if first & MANY_HOPS == MANY_HOPS { reader.u8()?.min(MAX_HOPS) } else { first & MANY_HOPS };
        let tag = InterestTag(self.recent.get(choice).map_or_else(|| reader.u32(), |(tag, _)| Some(*tag))?);
        let difference = if first & OTHER_SAMPLE == 0 { 0 } else { reader.zigzag()? };
        let sample = self.expected(choice, hops).wrapping_add_signed(difference);
        let id = RecordId { tag, sample, node: if hops > 0 { NodeId::new(reader.varint()?)? } else { own } };
        self.note(choice, id);
        Record::read_body(reader, id, hops)
    }

    /// A node's own record mostly has the next sample number, and those of its children the same.
    fn expected(&self, choice: usize, hops: u8) -> u32 {
        self.recent.get(choice).map_or(0, |(_, sample)| sample.wrapping_add((hops == 0).into()))
    }

    fn note(&mut self, choice: usize, id: RecordId) {
        self.recent.copy_within(..choice.min(RECENT - 1), 1);
        self.recent[0] = (id.tag.0, id.sample);
    }
}

#[cfg(test)]
mod tests {
    use std::vec::Vec;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::{id, seeded};

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn records_read_back(
            fields in prop::collection::vec(
                (
                    0u32..6,
                    prop_oneof![0u32..3, any::<u32>()],
                    0u16..65_534,
                    prop_oneof![0u8..2, 0u8..64],
                    0u8..32,
                    prop::collection::vec(any::<u8>(), 0..=MAX_BODY),
                ),
                0..20,
            ),
        ) {
            let records = fields.iter().map(|&(tag, sample, node, hops, form, ref body)| {
                let node = id(if hops == 0 { 7 } else { node });
                Record { id: RecordId { tag: InterestTag(tag), sample, node }, hops, form, body }
            });
            let (mut writing, mut reading) = (Packing::default(), Packing::default());
            let bytes: Vec<u8> = records.clone().flat_map(|record| writing.pack(&record).unwrap().0).collect();
            let mut reader = Reader(&bytes);
            for record in records {
                prop_assert_eq!(reading.unpack(&mut reader, id(7)), Some(record));
            }
            prop_assert!(reader.is_empty());
        }
    }
}
