//! The scheme's messages. `docs/reference/scheme-messages.md` gives them to the byte.

use heapless::Vec;

use super::{
    gradient::{Cost, MAX_GRADIENTS},
    task::{Key, Members},
};
use crate::{
    InterestTag, MAX_INTERESTS, NodeId,
    time::Millis,
    wire::{
        codec::{Reader, Writer},
        message::{MAX_ROUTE_HEADER, kind},
        packet::Messages,
    },
};

/// The most events in an EVENT: as many as fit a packet beside a full list of gradients.
pub(super) const MAX_EVENTS: usize = 7;
/// The most neighbours in a REINFORCE or WEAKEN: as many as fit a packet.
pub(super) const MAX_NAMED: usize = 12;
/// An event's number shares its byte with two flags.
pub(super) const NUMBERS: u8 = 64;
const FLAG: u8 = 0x80;
const PLEADING: u8 = 0x40;

fn write_list<T>(out: &mut Messages, items: &[T], write: impl Fn(&mut Messages, &T) -> Option<()>) -> Option<()> {
    out.u8(items.len() as u8)?;
    items.iter().try_for_each(|item| write(out, item))
}

fn read_list<T, const N: usize>(
    body: &mut Reader<'_>,
    read: impl Fn(&mut Reader<'_>) -> Option<T>,
) -> Option<Vec<T, N>> {
    let mut items = Vec::new();
    (0..body.u8()?).try_for_each(|_| items.push(read(body)?).ok()).map(|()| items)
}

/// Which nodes pass an exploratory interest on, from the fewest to all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Spread {
    /// The sources, and the nodes that their data has come through.
    Cached = 0,
    /// Those, and the nodes that are nearer to the region than the sender.
    Geographic = 1,
    Flood = 2,
}

/// The exploratory interest: "send me this task's data, at the slow rate."
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Explore {
    pub(super) members: Members,
    /// The time since a sink began the round.
    pub(super) age: Millis,
    pub(super) period_s: u8,
    pub(super) spread: Spread,
    /// Whether `cost` is that of a reinforced path, or only a guess.
    pub(super) has_path: bool,
    pub(super) cost: Cost,
    /// The sender's distance from the region in metres. The highest value stands for an unknown one.
    pub(super) remoteness: u16,
}

impl Explore {
    pub(super) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::DIFFUSION_EXPLORE, |out| {
            write_list(out, &self.members, |out, tag| out.u32(tag.0))?;
            out.varint(self.age.clamp(0, u32::MAX.into()).unsigned_abs())?;
            out.bytes(&[self.period_s, self.spread as u8 | if self.has_path { FLAG } else { 0 }])?;
            out.u16(self.cost)?;
            out.u16(self.remoteness)
        })
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        let members: Members = read_list(&mut body, |body| body.u32().map(InterestTag))?;
        let (age, period_s, flags, cost, remoteness) =
            (body.varint()?, body.u8()?, body.u8()?, body.u16()?, body.u16()?);
        let spread = match flags & !FLAG {
            0 => Spread::Cached,
            1 => Spread::Geographic,
            _ => Spread::Flood,
        };
        let has_path = flags & FLAG != 0;
        (!members.is_empty()).then_some(Self { members, age, period_s, spread, has_path, cost, remoteness })
    }
}

/// One piece of exploratory data: "this node has data for the task."
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Event {
    pub(super) source: NodeId,
    /// Counts up, modulo [`NUMBERS`].
    pub(super) number: u8,
    /// The source has no path.
    pub(super) urgent: bool,
    /// The source has long had no path. A relay may lack a gradient, so a PLEA goes with the event.
    pub(super) pleading: bool,
    /// The cost of the links that the event has crossed.
    pub(super) delay: Cost,
    /// Only a path that costs the source less than this is of use to it.
    pub(super) cost_limit: Cost,
}

/// EVENT: exploratory data, and the gradients along which it goes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Events {
    pub(super) key: Key,
    /// Whether the sender's readings take the first gradient in `along`.
    pub(super) has_path: bool,
    /// The gradients' neighbours, each with the cost of its link.
    pub(super) along: Vec<(NodeId, u8), MAX_GRADIENTS>,
    pub(super) events: Vec<Event, MAX_EVENTS>,
}

impl Events {
    pub(super) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::DIFFUSION_EVENT, |out| {
            out.u32(self.key.0)?;
            out.u8(self.has_path.into())?;
            write_list(out, &self.along, |out, (to, cost)| out.node(*to).and(out.u8(*cost)))?;
            write_list(out, &self.events, |out, event| {
                out.node(event.source)?;
                let flags = (u8::from(event.urgent) * FLAG) | (u8::from(event.pleading) * PLEADING);
                out.u8((event.number % NUMBERS) | flags)?;
                out.u16(event.delay).and(out.u16(event.cost_limit))
            })
        })
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (key, has_path) = (Key(body.u32()?), body.u8()? & 1 != 0);
        let along = read_list(&mut body, |body| body.node().zip(body.u8()))?;
        let events = read_list(&mut body, |body| {
            let (source, byte, delay, cost_limit) = (body.node()?, body.u8()?, body.u16()?, body.u16()?);
            let (urgent, pleading) = (byte & FLAG != 0, byte & PLEADING != 0);
            Some(Event { source, number: byte % NUMBERS, urgent, pleading, delay, cost_limit })
        })?;
        Some(Self { key, has_path, along, events })
    }
}

/// One neighbour's reinforcement, for the event of one source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Reinforcement {
    pub(super) to: NodeId,
    pub(super) source: NodeId,
    /// What the whole path would cost the source.
    pub(super) total: Cost,
}

/// Positive reinforcement: "send me this task's data at the full rate."
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Reinforce {
    pub(super) key: Key,
    pub(super) cost: Cost,
    pub(super) reinforcements: Vec<Reinforcement, MAX_NAMED>,
}

impl Reinforce {
    pub(super) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::DIFFUSION_REINFORCE, |out| {
            out.u32(self.key.0)?;
            out.u16(self.cost)?;
            write_list(out, &self.reinforcements, |out, reinforcement| {
                out.node(reinforcement.to).and(out.node(reinforcement.source)).and(out.u16(reinforcement.total))
            })
        })
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (key, cost) = (Key(body.u32()?), body.u16()?);
        let reinforcements = read_list(&mut body, |body| {
            Some(Reinforcement { to: body.node()?, source: body.node()?, total: body.u16()? })
        })?;
        Some(Self { key, cost, reinforcements })
    }
}

/// Negative reinforcement: "go back to the slow rate." If it names nobody, it is for all.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Weaken {
    pub(super) key: Key,
    pub(super) named: Vec<NodeId, MAX_NAMED>,
}

impl Weaken {
    pub(super) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::DIFFUSION_WEAKEN, |out| {
            out.u32(self.key.0).and(write_list(out, &self.named, |out, to| out.node(*to)))
        })
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        Some(Self { key: Key(body.u32()?), named: read_list(&mut body, |body| body.node())? })
    }
}

/// PLEA: "I have no gradient for these interests: flood them."
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Plea(pub(super) Vec<InterestTag, MAX_INTERESTS>);

impl Plea {
    pub(super) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::DIFFUSION_PLEA, |out| write_list(out, &self.0, |out, tag| out.u32(tag.0)))
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        read_list(&mut body, |body| body.u32().map(InterestTag)).map(Self)
    }
}

/// The routing header of a SEND: the task whose gradient it follows, and the cost of the sender's path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) key: Key,
    pub(super) cost: Cost,
}

impl Header {
    pub(super) fn write(self) -> Option<Writer<MAX_ROUTE_HEADER>> {
        let mut out = Writer::default();
        out.u32(self.key.0).and(out.u16(self.cost)).map(|()| out)
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        Some(Self { key: Key(body.u32()?), cost: body.u16()? })
    }
}

#[cfg(test)]
mod tests {
    use core::fmt::Debug;

    use super::*;
    use crate::testing::id;

    const KEY: Key = Key(0x1122_3344);

    fn check<T: PartialEq + Debug>(
        message: T,
        write: fn(&T, &mut Messages) -> Option<()>,
        read: fn(Reader<'_>) -> Option<T>,
        bytes: &str,
    ) {
        let mut out = Messages::default();
        write(&message, &mut out).unwrap();
        assert_eq!(hex::encode(&out.0), bytes);
        assert_eq!(read(Reader(&out.0[2..])), Some(message));
        assert_eq!(read(Reader(&out.0[2..out.0.len() - 1])), None);
    }

    fn event() -> Event {
        Event { source: id(258), number: 9, urgent: true, pleading: false, delay: 5, cost_limit: 20 }
    }

    fn reinforcement() -> Reinforcement {
        Reinforcement { to: id(7), source: id(258), total: 17 }
    }

    #[test]
    fn the_messages_are_as_documented() {
        let members = Members::from_array([InterestTag(KEY.0)]);
        let spread = Spread::Geographic;
        let explore = Explore { members, age: 100, period_s: 60, spread, has_path: true, cost: 12, remoteness: 30 };
        check(explore, Explore::write, Explore::read, "400c0144332211643c810c001e00");
        let events = Events { key: KEY, has_path: false, along: [(id(7), 4)].into(), events: [event()].into() };
        check(events, Events::write, Events::read, "41114433221100010700040102018905001400");
        let reinforce = Reinforce { key: KEY, cost: 12, reinforcements: [reinforcement()].into() };
        check(reinforce, Reinforce::write, Reinforce::read, "420d443322110c0001070002011100");
        check(Weaken { key: KEY, named: [id(7)].into() }, Weaken::write, Weaken::read, "430744332211010700");
        check(Plea([InterestTag(KEY.0)].into()), Plea::write, Plea::read, "44050144332211");
        assert_eq!(hex::encode(Header { key: KEY, cost: 12 }.write().unwrap().0), "443322110c00");
        assert_eq!([Key::of(&[InterestTag(7)]), Key::of(&[1, 2].map(InterestTag))], [Key(7), Key(0x9E37_79B3)]);
    }

    /// A message that did not fit would stay due for ever.
    #[test]
    fn the_longest_of_each_message_fits_a_packet() {
        let (along, events) = ([(id(7), 4); MAX_GRADIENTS].into(), [event(); MAX_EVENTS].into());
        let written = [
            Events { key: KEY, has_path: true, along, events }.write(&mut Messages::default()),
            Reinforce { key: KEY, cost: 0, reinforcements: [reinforcement(); MAX_NAMED].into() }
                .write(&mut Messages::default()),
            Weaken { key: KEY, named: [id(7); MAX_NAMED].into() }.write(&mut Messages::default()),
            Plea([InterestTag(1); MAX_INTERESTS].into()).write(&mut Messages::default()),
        ];
        assert_eq!(written, [Some(()); 4]);
    }
}
