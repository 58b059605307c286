//! Records: the units of custody. Relays pass them on without reading their bodies.

use heapless::Vec;

use super::{
    codec::{Reader, Writer},
    health,
};
use crate::{InterestTag, NodeId, PartialReading, Reading, Report, UnknownRecord, Value, model::report::MAX_BODY};

/// Forms up to this one are readings, and the form is the number of decimal places.
const MAX_PLACES: u8 = 15;
/// The form of a reading that is too large or too small for decimal places.
const SCIENTIFIC: u8 = 16;
/// A partial result that relays may merge with others.
pub(crate) const OPEN: u8 = 17;
/// A partial result that relays may not merge, since another copy of it may be on its way.
pub(crate) const SEALED: u8 = 18;
pub(crate) const STATUS: u8 = 24;
pub(crate) const PROFILE: u8 = 25;
pub(crate) const STRUCTURE: u8 = 26;

/// In a record's first byte: a tag follows, since it differs from the previous record's.
const NEW_TAG: u8 = 0x80;
/// In a record's first byte: a sample number follows, since it differs from the previous record's.
const NEW_SAMPLE: u8 = 0x40;
/// The rest of the first byte counts hops, up to this limit.
pub(crate) const MAX_HOPS: u8 = 0x3F;
/// In the three length bits: the length is in the next byte.
const LONG_BODY: u8 = 7;

pub(crate) type Body = Writer<MAX_BODY>;

/// What tells one record from all others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct RecordId {
    pub(crate) tag: InterestTag,
    pub(crate) sample: u32,
    pub(crate) node: NodeId,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Record<'a> {
    pub(crate) id: RecordId,
    /// Links crossed so far. A receiver adds the one over which it got the record.
    pub(crate) hops: u8,
    pub(crate) form: u8,
    pub(crate) body: &'a [u8],
}

impl<'a> Record<'a> {
    /// Writes the record, leaving out what it shares with the one before it in the same SEND.
    pub(crate) fn write<const N: usize>(&self, out: &mut Writer<N>, previous: Option<RecordId>) -> Option<()> {
        let new_tag = previous.is_none_or(|previous| previous.tag != self.id.tag);
        let new_sample = previous.is_none_or(|previous| previous.sample != self.id.sample);
        out.whole(|out| {
            out.u8(if new_tag { NEW_TAG } else { 0 } | if new_sample { NEW_SAMPLE } else { 0 } | self.hops)?;
            if new_tag {
                out.u32(self.id.tag.0)?;
            }
            if new_sample {
                out.varint(self.id.sample)?;
            }
            out.varint(self.id.node.get())?;
            self.write_body(out)
        })
    }

    /// Writes the form, the length and the body.
    pub(super) fn write_body<const N: usize>(&self, out: &mut Writer<N>) -> Option<()> {
        let length = u8::try_from(self.body.len()).ok()?;
        out.u8(self.form << 3 | length.min(LONG_BODY))?;
        if length >= LONG_BODY {
            out.u8(length)?;
        }
        out.bytes(self.body)
    }

    /// Reads what [`write_body`](Self::write_body) wrote.
    pub(super) fn read_body(reader: &mut Reader<'a>, id: RecordId, hops: u8) -> Option<Self> {
        let shape = reader.u8()?;
        let length = if shape & LONG_BODY == LONG_BODY { reader.u8()? } else { shape & LONG_BODY };
        let body = reader.bytes(length.into()).filter(|body| body.len() <= MAX_BODY)?;
        Some(Self { id, hops, form: shape >> 3, body })
    }

    /// The record as its receiver holds it.
    pub(crate) fn one_hop_on(self) -> Self {
        Self { hops: (self.hops + 1).min(MAX_HOPS), ..self }
    }

    /// The record as a host stores it. A partial result is sealed against merging, since a neighbour may have a copy
    /// by the time that this one is sent.
    pub(crate) fn sealed(self) -> Self {
        Self { form: if self.form == OPEN { SEALED } else { self.form }, ..self }
    }

    pub(crate) fn report(&self) -> Report {
        let Self { id: RecordId { tag: interest, sample, node }, hops, form, body } = *self;
        let known = match (interest, form) {
            (InterestTag::HEALTH, STATUS) => health::read_status(node, Reader(body)).map(Report::Status),
            (InterestTag::HEALTH, PROFILE) => health::read_profile(node, Reader(body)).map(Report::Profile),
            (InterestTag::HEALTH, STRUCTURE) => health::read_structure(node, Reader(body)).map(Report::Structure),
            (InterestTag::HEALTH, _) => None,
            (_, OPEN | SEALED) => {
                self.partial().map(|partial| Report::Aggregate(PartialReading { interest, sample, hops, partial }))
            }
            _ => read_value(form, body).map(|value| Report::Reading(Reading { interest, node, sample, hops, value })),
        };
        known.unwrap_or_else(|| {
            let body = Vec::from_slice(body).unwrap_or_default();
            Report::Unknown(UnknownRecord { interest, node, sample, hops, form, body })
        })
    }
}

/// The form and body of a reading.
pub(crate) fn write_value(value: Value) -> Option<(u8, Body)> {
    let mut body = Body::default();
    let (digits, exponent) = value.parts();
    let whole = u32::try_from(exponent).ok().and_then(|zeros| digits.checked_mul(10i64.checked_pow(zeros)?));
    let form = match whole {
        Some(whole) => body.digits(whole).map(|()| 0),
        None if (-(MAX_PLACES as i8)..0).contains(&exponent) => body.digits(digits).map(|()| exponent.unsigned_abs()),
        None => body.scientific(value).map(|()| SCIENTIFIC),
    }?;
    Some((form, body))
}

fn read_value(form: u8, body: &[u8]) -> Option<Value> {
    match form {
        0..=MAX_PLACES => Value::new(Reader(body).digits()?, -(form as i8)),
        SCIENTIFIC => Reader(body).scientific(),
        _ => None,
    }
}

/// The records of a SEND, known to be well formed.
#[derive(Debug, Clone)]
pub(crate) struct Records<'a> {
    reader: Reader<'a>,
    previous: Option<RecordId>,
}

impl<'a> Records<'a> {
    /// `None` unless the bytes are whole records: an ACK counts records, so both ends must agree on all of them.
    pub(crate) fn new(bytes: &'a [u8]) -> Option<Self> {
        let records = Self { reader: Reader(bytes), previous: None };
        let mut trial = records.clone();
        while !trial.reader.is_empty() {
            trial.next()?;
        }
        Some(records)
    }

    pub(crate) fn as_bytes(&self) -> &'a [u8] {
        self.reader.0
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    fn next(&mut self) -> Option<Record<'a>> {
        let reader = &mut self.reader;
        let first = reader.u8()?;
        let tag = if first & NEW_TAG != 0 { InterestTag(reader.u32()?) } else { self.previous?.tag };
        let sample = if first & NEW_SAMPLE != 0 { reader.varint()? } else { self.previous?.sample };
        let id = RecordId { tag, sample, node: NodeId::new(reader.varint()?)? };
        self.previous = Some(id);
        Record::read_body(reader, id, first & MAX_HOPS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{id, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn readings_read_back(
            readings in prop::collection::vec((1u32..3, 0u32..300, 0u16..65_534, 0u8..64, any::<i32>(), -120i8..110), 0..12),
        ) {
            let (mut out, mut previous, mut sent) = (Writer::<400>::default(), None, std::vec::Vec::new());
            for (tag, sample, node, hops, digits, exponent) in readings {
                let value = Value::new(digits.into(), exponent).unwrap();
                let (form, body) = write_value(value).unwrap();
                let id = RecordId { tag: InterestTag(tag), sample, node: id(node) };
                Record { id, hops, form, body: &body.0 }.write(&mut out, previous.replace(id)).unwrap();
                sent.push(Report::Reading(Reading { interest: id.tag, node: id.node, sample, hops, value }));
            }
            let received: std::vec::Vec<_> = Records::new(&out.0).unwrap().map(|record| record.report()).collect();
            prop_assert_eq!(received, sent);
        }
    }

    #[test]
    fn a_record_of_an_unknown_form_keeps_its_bytes() {
        let bytes = [0xC2, 9, 0, 0, 0, 5, 3, 30 << 3 | 2, 0xAA, 0xBB];
        let Report::Unknown(record) = Records::new(&bytes).unwrap().next().unwrap().report() else { panic!() };
        assert_eq!((record.form, record.sample, record.body()), (30, 5, &[0xAA, 0xBB][..]));
    }

    #[test]
    fn a_cut_record_or_one_that_leans_on_no_other_spoils_the_send() {
        assert!(Records::new(&[0xC2, 9, 0, 0, 0, 5, 3, 2, 0xAA]).is_none());
        assert!(Records::new(&[0x02, 3, 0]).is_none());
    }
}
