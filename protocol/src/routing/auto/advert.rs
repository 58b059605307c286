//! What a station says of its route.

use crate::{
    NodeId,
    wire::{codec::Reader, message::kind, packet::Messages},
};

/// The frames that it takes to get one SEND across, in sixteenths.
pub(super) type Cost = u16;
pub(super) const FRAME: Cost = 16;

/// ADVERT: "I have a route, and this is its cost."
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Advert {
    pub(super) sink: NodeId,
    /// Random for each boot of that sink.
    pub(super) boot: u8,
    pub(super) cost: Cost,
    pub(super) hops: u8,
    /// The station's charge, in percent.
    pub(super) charge: u8,
}

impl Advert {
    pub(super) fn write(self, out: &mut Messages) -> Option<()> {
        out.item(kind::ADVERT, |out| {
            out.node(self.sink)?;
            out.u8(self.boot)?;
            out.u16(self.cost)?;
            out.bytes(&[self.hops, self.charge])
        })
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        Some(Self { sink: body.node()?, boot: body.u8()?, cost: body.u16()?, hops: body.u8()?, charge: body.u8()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{testing::id, tests::vectors::assert_writes};

    #[test]
    fn an_advert_is_as_documented() {
        assert_writes("advert", |out| Advert { sink: id(0), boot: 0x5A, cost: 300, hops: 4, charge: 80 }.write(out));
    }
}
