//! The messages that all routing schemes share. Each scheme defines its own beside its logic.
//!
//! A message is an item: a kind, a length and a body. Bytes after the known fields of a body are ignored, so that
//! a later release can add fields.

use super::{codec::Reader, definition::Definition, packet::Messages, record::Records};
use crate::{InterestTag, NodeId, time::Millis};

/// The codes of all kinds of message, in one place so that none is used twice.
pub(crate) mod kind {
    pub(crate) const RESYNC: u8 = 0x01;
    pub(crate) const RESUME: u8 = 0x02;
    pub(crate) const INTEREST: u8 = 0x10;
    pub(crate) const CHECK: u8 = 0x11;
    pub(crate) const CLEAR: u8 = 0x12;
    pub(crate) const SEND: u8 = 0x20;
    pub(crate) const ACK: u8 = 0x21;
    pub(crate) const ADVERT: u8 = 0x28;
    pub(crate) const SOLICIT: u8 = 0x29;
    pub(crate) const BID: u8 = 0x30;
    pub(crate) const CALL: u8 = 0x31;
    #[cfg(feature = "diffusion")]
    pub(crate) const DIFFUSION_EXPLORE: u8 = 0x40;
    #[cfg(feature = "diffusion")]
    pub(crate) const DIFFUSION_EVENT: u8 = 0x41;
    #[cfg(feature = "diffusion")]
    pub(crate) const DIFFUSION_REINFORCE: u8 = 0x42;
    #[cfg(feature = "diffusion")]
    pub(crate) const DIFFUSION_WEAKEN: u8 = 0x43;
    #[cfg(feature = "diffusion")]
    pub(crate) const DIFFUSION_PLEA: u8 = 0x44;
    #[cfg(feature = "shortest")]
    pub(crate) const SHORTEST_INTEREST: u8 = 0x50;
    #[cfg(feature = "shortest")]
    pub(crate) const SHORTEST_CHECK: u8 = 0x51;
    #[cfg(feature = "shortest")]
    pub(crate) const SHORTEST_CLEAR: u8 = 0x52;
    #[cfg(feature = "energy")]
    pub(crate) const ENERGY_REQUEST: u8 = 0x60;
    #[cfg(feature = "energy")]
    pub(crate) const ENERGY_REPAIR: u8 = 0x61;
    #[cfg(feature = "energy")]
    pub(crate) const ENERGY_REFLOOD: u8 = 0x62;
    #[cfg(feature = "multicast")]
    pub(crate) const MULTICAST_ADVERT: u8 = 0x70;
    #[cfg(feature = "multicast")]
    pub(crate) const MULTICAST_MERGE: u8 = 0x71;
    #[cfg(feature = "multicast")]
    pub(crate) const MULTICAST_BRANCH: u8 = 0x72;
    #[cfg(feature = "multicast")]
    pub(crate) const MULTICAST_SEEK: u8 = 0x73;
    #[cfg(feature = "multicast")]
    pub(crate) const MULTICAST_GRAFT: u8 = 0x74;
    #[cfg(feature = "multicast")]
    pub(crate) const MULTICAST_TEARDOWN: u8 = 0x75;
    pub(crate) const BEACON: u8 = 0x80;
    pub(crate) const SLOT: u8 = 0x81;
    /// Has no body. The SEND that follows is a sleeping node's, and gets no ACK until its sender polls.
    pub(crate) const BURST: u8 = 0x82;
    pub(crate) const POLL: u8 = 0x83;
    pub(crate) const RECEIPTS: u8 = 0x84;
    pub(crate) const FETCH: u8 = 0x85;
    pub(crate) const PAGE: u8 = 0x86;
}

/// The largest staleness on the air: five bytes, about a year. It stands for "never".
pub(crate) const NEVER: Millis = (1 << 35) - 1;
/// The largest age on the air, in either direction: seven bytes.
pub(crate) const MAX_AGE: Millis = (1 << 48) - 1;

fn write_staleness(out: &mut Messages, staleness: Millis) -> Option<()> {
    out.varint(staleness.clamp(0, NEVER).unsigned_abs())
}

/// RESYNC: "Your counter has gone back; the highest that I have seen is this one."
/// RESUME: "That one is too far ahead to be mine; go on from this packet's."
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Resync {
    /// The salt of the packet that this answers, so that the receiver ignores the message if it has rebooted since.
    pub(crate) salt: u32,
    pub(crate) highest: u32,
}

impl Resync {
    pub(crate) fn write(&self, kind: u8, out: &mut Messages) -> Option<()> {
        out.item(kind, |out| out.u32(self.salt).and(out.u32(self.highest)))
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        Some(Self { salt: body.u32()?, highest: body.u32()? })
    }
}

/// INTEREST: a sink's statement that an interest is live.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Declaration {
    pub(crate) tag: InterestTag,
    /// The time since a sink made the statement.
    pub(crate) staleness: Millis,
    /// The time since the interest's start.
    pub(crate) age: Millis,
    pub(crate) definition: Definition,
}

impl Declaration {
    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::INTEREST, |out| {
            out.u32(self.tag.0)?;
            write_staleness(out, self.staleness)?;
            out.zigzag(self.age.clamp(-MAX_AGE, MAX_AGE))?;
            out.bytes(self.definition.as_bytes())
        })
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (tag, staleness, age) = (InterestTag(body.u32()?), body.varint()?, body.zigzag()?);
        Some(Self { tag, staleness, age, definition: Definition::from_bytes(body.rest())? })
    }
}

/// CLEAR: a sink's statement that an interest is over, and the time since it was made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Clear {
    pub(crate) tag: InterestTag,
    pub(crate) staleness: Millis,
}

impl Clear {
    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::CLEAR, |out| out.u32(self.tag.0).and(write_staleness(out, self.staleness)))
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        Some(Self { tag: InterestTag(body.u32()?), staleness: body.varint()? })
    }
}

/// CHECK: the interests that the sender holds, and the staleness of the latest statement that it knows of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Check<'a> {
    pub(crate) staleness: Millis,
    tags: &'a [[u8; 4]],
}

impl<'a> Check<'a> {
    pub(crate) fn write(
        out: &mut Messages,
        staleness: Millis,
        tags: impl Iterator<Item = InterestTag> + Clone,
    ) -> Option<()> {
        out.item(kind::CHECK, |out| {
            write_staleness(out, staleness)?;
            out.u8(tags.clone().count() as u8)?;
            tags.into_iter().try_for_each(|tag| out.u32(tag.0))
        })
    }

    pub(crate) fn read(mut body: Reader<'a>) -> Option<Self> {
        let (staleness, count) = (body.varint()?, body.u8()?);
        Some(Self { staleness, tags: body.bytes(usize::from(count) * 4)?.as_chunks().0 })
    }

    pub(crate) fn tags(&self) -> impl Iterator<Item = InterestTag> + 'a {
        self.tags.iter().map(|bytes| InterestTag(u32::from_le_bytes(*bytes)))
    }
}

/// The longest header that a routing scheme may put in a SEND.
pub(crate) const MAX_ROUTE_HEADER: usize = 15;

/// The fields of a SEND before its records.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SendHead<'a> {
    /// Names this batch in the ACK. It stands in for CAMP's 16-byte message id.
    pub(crate) token: u16,
    /// The station that is to take custody. It is here as well as in the MAC header, since a SEND may be broadcast.
    pub(crate) receiver: NodeId,
    /// Whether the sender, or a relay further from the sink, has lately refused records for lack of room.
    pub(crate) crowded: bool,
    /// The code of the routing scheme that chose the receiver.
    pub(crate) scheme: u8,
    /// What that scheme tells the receiver and those who overhear.
    pub(crate) route: &'a [u8],
}

impl<'a> SendHead<'a> {
    const CROWDED: u8 = 0x80;

    /// Writes a SEND, whose records `records` supplies.
    pub(crate) fn write<T>(&self, out: &mut Messages, records: impl FnOnce(&mut Messages) -> Option<T>) -> Option<T> {
        out.item(kind::SEND, |out| {
            out.u16(self.token)?;
            out.node(self.receiver)?;
            out.u8(if self.crowded { Self::CROWDED } else { 0 } | self.scheme << 4 | self.route.len() as u8)?;
            out.bytes(self.route)?;
            records(out)
        })
    }

    /// The head, and the bytes of the records, which those who only overhear need not check.
    pub(crate) fn read(mut body: Reader<'a>) -> Option<(Self, &'a [u8])> {
        let (token, receiver, shape) = (body.u16()?, body.node()?, body.u8()?);
        let route = body.bytes(usize::from(shape) & MAX_ROUTE_HEADER)?;
        let (crowded, scheme) = (shape & Self::CROWDED != 0, (shape & !Self::CROWDED) >> 4);
        Some((Self { token, receiver, crowded, scheme, route }, body.rest()))
    }
}

/// A SEND that asks this station to take custody.
#[derive(Debug, Clone)]
pub(crate) struct Offer<'a> {
    pub(crate) from: NodeId,
    pub(crate) head: SendHead<'a>,
    pub(crate) records: Records<'a>,
}

/// ACK: the sender has taken custody of the first `taken` records of the SEND with this token.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ack {
    pub(crate) token: u16,
    pub(crate) taken: u8,
    /// There was no room for the rest: wait before sending more.
    pub(crate) full: bool,
    /// How far sources are to slow down; 0 for not at all.
    pub(crate) pace: u8,
}

impl Ack {
    const FULL: u8 = 0x80;

    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::ACK, |out| {
            out.u16(self.token)?;
            out.u8(self.taken | if self.full { Self::FULL } else { 0 })?;
            if self.pace > 0 { out.u8(self.pace) } else { Some(()) }
        })
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (token, byte) = (body.u16()?, body.u8()?);
        Some(Self { token, taken: byte & !Self::FULL, full: byte & Self::FULL != 0, pace: body.u8().unwrap_or(0) })
    }
}
