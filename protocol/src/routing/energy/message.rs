//! REQUEST, REPAIR and REFLOOD, and the header of a SEND.

use super::{cost::Cost, stamp::Stamp};
use crate::{
    Instant, InterestTag, NodeId, Position,
    time::{Millis, SECOND},
    wire::{
        codec::{Reader, Writer},
        message::{MAX_ROUTE_HEADER, kind},
        packet::Messages,
    },
};

/// The rank of a link that loses nothing.
pub(super) const STEP: u16 = 16;
/// Added to a flood's age on each link. It is more than a frame takes, so a request that comes back is older than its
/// original.
const TRANSIT: Millis = 50;
/// Stamps closer than this are of one flood, heard by different routes. A sink leaves more time between two floods.
const SAME_FLOOD: Millis = SECOND;

/// What a station advertises of its route to a sink.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct RouteOffer {
    pub(super) sink: NodeId,
    /// When that sink began the newest flood that has come this way.
    pub(super) flood: Stamp,
    /// The SENDs that a reading needs from there, in 1/[`STEP`]. Unlike the cost, it grows with every link.
    pub(super) rank: u16,
    pub(super) hops: u8,
    pub(super) cost: Cost,
}

impl RouteOffer {
    /// The rank in whole SENDs. It never rises along a reading's route.
    pub(super) fn level(&self) -> u16 {
        self.rank / STEP
    }

    pub(super) fn is_newer_than(&self, other: &Self) -> bool {
        self.flood.since(other.flood) > SAME_FLOOD
    }
}

/// REQUEST: "send this interest's readings through me, at this cost."
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Request {
    pub(super) tag: InterestTag,
    pub(super) offer: RouteOffer,
    pub(super) sender_at: Option<Position>,
    pub(super) sink_at: Option<Position>,
}

impl Request {
    pub(super) fn write(&self, now: Instant, out: &mut Messages) -> Option<()> {
        let RouteOffer { sink, flood, rank, hops, cost } = self.offer;
        out.item(kind::ENERGY_REQUEST, |out| {
            out.u32(self.tag.0)?;
            out.node(sink)?;
            out.varint(flood.age(now).unsigned_abs())?;
            out.varint(rank)?;
            out.u8(hops)?;
            out.u16(cost.0)?;
            out.u8(u8::from(self.sender_at.is_some()) | u8::from(self.sink_at.is_some()) << 1)?;
            [self.sender_at, self.sink_at].into_iter().flatten().try_for_each(|position| out.position(position))
        })
    }

    pub(super) fn read(now: Instant, mut body: Reader<'_>) -> Option<Self> {
        let (tag, sink, age) = (InterestTag(body.u32()?), body.node()?, body.varint::<i32>()?);
        let flood = Stamp::of(now - Millis::from(age) - TRANSIT);
        let offer = RouteOffer { sink, flood, rank: body.varint()?, hops: body.u8()?, cost: Cost(body.u16()?) };
        let known = body.u8()?;
        let mut position = |bit: u8| if known & bit == 0 { Some(None) } else { body.position().map(Some) };
        Some(Self { tag, offer, sender_at: position(1)?, sink_at: position(2)? })
    }
}

/// REPAIR: "I have no route for this interest."
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Repair {
    pub(super) tag: InterestTag,
    /// How many links away to look for a route. 0 if the sender needs none.
    pub(super) reach: u8,
    /// The sender has had offers, but only a new flood can show that they do not lead back through it.
    pub(super) wants_flood: bool,
}

impl Repair {
    const WANTS_FLOOD: u8 = 0x80;

    pub(super) fn write(&self, out: &mut Messages) -> Option<()> {
        let byte = self.reach & !Self::WANTS_FLOOD | if self.wants_flood { Self::WANTS_FLOOD } else { 0 };
        out.item(kind::ENERGY_REPAIR, |out| out.u32(self.tag.0).and(out.u8(byte)))
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (tag, byte) = (InterestTag(body.u32()?), body.u8()?);
        Some(Self { tag, reach: byte & !Self::WANTS_FLOOD, wants_flood: byte & Self::WANTS_FLOOD != 0 })
    }
}

/// REFLOOD: "tell the sink to flood this interest's request again."
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Reflood {
    pub(super) tag: InterestTag,
    /// How many more times it may be passed on, so that a loop ends it.
    pub(super) links_left: u8,
}

impl Reflood {
    pub(super) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::ENERGY_REFLOOD, |out| out.u32(self.tag.0).and(out.u8(self.links_left)))
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        Some(Self { tag: InterestTag(body.u32()?), links_left: body.u8()? })
    }
}

/// The header of a SEND: the level that the sender holds for the receiver. The receiver sends a REQUEST if that is too
/// low.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Header {
    /// The low byte of the first record's tag. A mix-up costs one needless REQUEST.
    tag: u8,
    level: u8,
}

impl Header {
    pub(super) fn new(tag: InterestTag, offer: &RouteOffer) -> Self {
        Self { tag: tag.0 as u8, level: offer.level().try_into().unwrap_or(u8::MAX) }
    }

    pub(super) fn understates(self, tag: InterestTag, advertised: &RouteOffer) -> bool {
        let truth = Self::new(tag, advertised);
        self.tag == truth.tag && self.level < truth.level
    }

    pub(super) fn header(self) -> Writer<MAX_ROUTE_HEADER> {
        Writer([self.tag, self.level].into_iter().collect())
    }

    pub(super) fn read(mut header: Reader<'_>) -> Option<Self> {
        Some(Self { tag: header.u8()?, level: header.u8()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{at, id};

    #[test]
    fn the_messages_have_the_bytes_of_the_manual() {
        let (tag, mut out) = (InterestTag(0x1122_3344), Messages::default());
        let offer = RouteOffer { sink: id(7), flood: Stamp::of(at(-200)), rank: 40, hops: 2, cost: Cost::nearest(3.0) };
        let request = Request { tag, offer, sender_at: Position::from_metres(12.5, -3.0), sink_at: None };
        let (repair, reflood) = (Repair { tag, reach: 2, wants_flood: true }, Reflood { tag, links_left: 9 });
        request.write(at(100), &mut out).and(repair.write(&mut out)).and(reflood.write(&mut out)).unwrap();
        assert_eq!(hex::encode(&out.0), "6011443322110700ac022802400101c413d7046105443322118262054433221109");

        let mut items = Reader(&out.0);
        assert_eq!(Request::read(at(100 + TRANSIT), items.item().unwrap().1), Some(request));
        assert_eq!(Repair::read(items.item().unwrap().1), Some(repair));
        assert_eq!(Reflood::read(items.item().unwrap().1), Some(reflood));
    }
}
