//! CAMP's colour, and the messages that carry it.

use crate::{
    NodeId,
    wire::{
        codec::{Reader, Writer},
        message::{MAX_ROUTE_HEADER, kind},
        packet::Messages,
    },
};

/// A sink's saturation. It falls by at least one with each hop, so it is also the limit of a route's cost.
pub(super) const FULL: u8 = u8::MAX;
/// A round that is at most this far behind another is older. Any other is taken as newer, so that a sink can boot with
/// a random round, and no round can be stuck in the future.
const HISTORY: u16 = 16;

/// A station's place in a cluster.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Colour {
    /// The sink at the cluster's head.
    pub(super) hue: NodeId,
    /// The sink counts this up, which shows that it is alive.
    pub(super) round: u16,
    pub(super) saturation: u8,
    /// The links between the station and the sink. Only for operators.
    pub(super) hops: u8,
}

impl Colour {
    /// How many rounds this colour lags behind `round`, or `None` if it is newer.
    pub(super) fn lag(self, round: u16) -> Option<u16> {
        Some(round.wrapping_sub(self.round)).filter(|lag| *lag <= HISTORY)
    }
}

/// A colour and a bid value: the body of a BID, and the routing header of a SEND.
///
/// In a BID the bid value is the sender's own. In a SEND it is the one that the sender holds for the receiver.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Bid {
    pub(super) colour: Colour,
    pub(super) value: u8,
}

impl Bid {
    fn write<const N: usize>(self, out: &mut Writer<N>) -> Option<()> {
        let Colour { hue, round, saturation, hops } = self.colour;
        out.node(hue)?;
        out.u16(round)?;
        out.bytes(&[saturation, hops, self.value])
    }

    pub(super) fn write_message(self, out: &mut Messages) -> Option<()> {
        out.item(kind::BID, |out| self.write(out))
    }

    pub(super) fn header(self) -> Option<Writer<MAX_ROUTE_HEADER>> {
        let mut out = Writer::default();
        self.write(&mut out).map(|()| out)
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        let colour = Colour { hue: body.node()?, round: body.u16()?, saturation: body.u8()?, hops: body.u8()? };
        Some(Self { colour, value: body.u8()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{testing::id, tests::vectors::assert_writes};

    #[test]
    fn a_bid_is_as_documented() {
        let bid = Bid { colour: Colour { hue: id(0), round: 258, saturation: 253, hops: 2 }, value: 200 };
        assert_writes("bid", |out| bid.write_message(out));
        assert_eq!(Bid::read(Reader(&bid.header().unwrap().0)), Some(bid));
    }
}
