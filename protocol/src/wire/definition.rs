//! The part of an INTEREST that says what to do.

use super::codec::{Reader, Writer};
use crate::{Aggregate, AttributeId, Interest, InterestTag, NodeId, Region, Routing};

/// The longest definition: the room that an INTEREST leaves when its tag and both its times are at their longest.
const MAX_DEFINITION: usize = 64;

const DURATION: u8 = 1;
const REGION: u8 = 2;
const NODES: u8 = 3;
const MIN: u8 = 4;
const MAX: u8 = 5;
const AGGREGATE: u8 = 6;

/// An interest in its encoded form. Nodes keep and repeat these bytes, so options that they do not know still spread.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Definition(Writer<MAX_DEFINITION>);

impl Definition {
    pub(crate) fn of(interest: &Interest) -> Option<Self> {
        let mut out = Writer::default();
        out.u32(interest.attribute.0)?;
        out.varint(interest.interval_ms)?;
        out.varint(interest.max_delay_ms)?;
        out.u8(interest.routing.code())?;
        if let Some(duration) = interest.duration_ms {
            out.item(DURATION, |out| out.varint(duration))?;
        }
        if let Some(region) = interest.region {
            out.item(REGION, |out| out.position(region.min()).and(out.position(region.max())))?;
        }
        if !interest.nodes.is_empty() {
            let mut previous = 0;
            out.item(NODES, |out| {
                interest.nodes.runs().iter().try_for_each(|&(first, last)| {
                    let step = first - core::mem::replace(&mut previous, last);
                    out.varint(u32::from(step) << 1 | u32::from(last > first))?;
                    if last > first { out.varint(last - first) } else { Some(()) }
                })
            })?;
        }
        for (option, bound) in [(MIN, interest.min), (MAX, interest.max)] {
            if let Some(bound) = bound {
                out.item(option, |out| out.scientific(bound))?;
            }
        }
        if let Some(function) = interest.aggregate {
            out.item(AGGREGATE, |out| out.u8(function.code()))?;
        }
        Some(Self(out))
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut out = Writer::default();
        out.bytes(bytes).map(|()| Self(out))
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.0.0
    }

    /// The interest, and how many options were skipped as unknown.
    pub(crate) fn read(&self, tag: InterestTag) -> Option<(Interest, u32)> {
        let mut reader = Reader(self.as_bytes());
        let mut interest = Interest::new(tag, AttributeId(reader.u32()?), reader.varint()?);
        interest.max_delay_ms = reader.varint()?;
        interest.routing = Routing::from_code(reader.u8()?);
        let mut skipped = 0;
        while !reader.is_empty() {
            let (option, mut body) = reader.item()?;
            match option {
                DURATION => interest.duration_ms = Some(body.varint()?),
                REGION => interest.region = Some(Region::new(body.position()?, body.position()?)),
                NODES => {
                    let mut last = 0u16;
                    while !body.is_empty() {
                        let head: u32 = body.varint()?;
                        let first = last.checked_add((head >> 1).try_into().ok()?)?;
                        last = first.checked_add(if head & 1 == 1 { body.varint()? } else { 0 })?;
                        interest.nodes.insert_run(NodeId::new(first)?, NodeId::new(last)?).ok()?;
                    }
                }
                MIN => interest.min = Some(body.scientific()?),
                MAX => interest.max = Some(body.scientific()?),
                // With a function from a later release the node sends plain readings, and the gateway merges them.
                AGGREGATE => interest.aggregate = Aggregate::from_code(body.u8()?),
                _ => skipped += 1,
            }
        }
        interest.check_limits().ok().map(|()| (interest, skipped))
    }
}
