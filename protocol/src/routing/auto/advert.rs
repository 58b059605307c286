//! ADVERT, the message in which a station offers its route.

use super::load::Load;
use crate::{
    NodeId,
    wire::{codec::Reader, message::kind, packet::Messages},
};

/// The frames that it takes to get one SEND across, in sixteenths.
pub(super) type Cost = u16;
pub(super) const FRAME: Cost = 16;
/// How many of its next relays a station names. More would show longer loops at once, for two bytes each in every ACK.
const NAMED: usize = 4;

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
    /// The next stations on the route. The sink fills the places that are left.
    pub(super) ahead: [NodeId; NAMED],
    /// `None` from a sink, and from a node of release 0.1.
    pub(super) load: Option<Load>,
}

impl Advert {
    pub(super) fn of_sink(sink: NodeId, boot: u8) -> Self {
        Self { sink, boot, cost: 0, hops: 0, charge: 100, ahead: [sink; NAMED], load: None }
    }

    /// This route as a child of `station`, which advertised it, would advertise it.
    pub(super) fn by_way_of(self, station: NodeId) -> Self {
        let [first, second, third, _] = self.ahead;
        Self { hops: self.hops.saturating_add(1), ahead: [station, first, second, third], ..self }
    }

    pub(super) fn write(self, out: &mut Messages) -> Option<()> {
        out.item(kind::ADVERT, |out| {
            out.node(self.sink)?;
            out.u8(self.boot)?;
            out.u16(self.cost)?;
            out.bytes(&[self.hops, self.charge])?;
            self.ahead.iter().take(self.relays()).try_for_each(|relay| out.node(*relay))?;
            self.load.map_or(Some(()), |load| out.u8(load.to_byte()))
        })
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        let origin = Self::of_sink(body.node()?, body.u8()?);
        let mut advert = Self { cost: body.u16()?, hops: body.u8()?, charge: body.u8()?, ..origin };
        let relays = advert.relays();
        for relay in advert.ahead.iter_mut().take(relays) {
            *relay = body.node()?;
        }
        advert.load = body.u8().map(Load::from_byte);
        Some(advert)
    }

    fn relays(&self) -> usize {
        self.hops.saturating_sub(1).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        testing::id,
        tests::vectors::{assert_writes, vector},
    };

    #[test]
    fn an_advert_is_as_documented() {
        let route = [0, 1, 2, 3].into_iter().fold(Advert::of_sink(id(0), 0x5A), |route, via| route.by_way_of(id(via)));
        let advert = Advert { cost: 300, charge: 80, ..route };
        assert_writes("advert", |out| advert.write(out));
        let loaded = Advert { load: Some(Load { sends: 9, on_mains: true, has_backlog: false }), ..advert };
        assert_writes("loaded", |out| loaded.write(out));
        let read = |name| Advert::read(Reader(&vector(name)[2..])).unwrap().load;
        assert_eq!((read("advert"), read("loaded")), (None, loaded.load));
    }
}
