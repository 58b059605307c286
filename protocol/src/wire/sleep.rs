//! The messages of sleeping nodes and their parents.

use heapless::Vec;

use super::{codec::Reader, message::kind, packet::Messages};
use crate::{InterestTag, ListenPeriod, NodeId};

/// The most SENDs that one POLL asks about. More would save a POLL now and then, and hold more of the queue.
pub(crate) const MAX_BURST: usize = 8;

/// A route, as a BEACON offers it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OfferedRoute {
    pub(crate) sink: NodeId,
    /// Random for each boot of that sink.
    pub(crate) boot: u8,
    pub(crate) hops: u8,
    /// The sender's next hop. A sink names itself.
    pub(crate) parent: NodeId,
    /// What one more record costs the stations on the route, each counted by its weight.
    pub(crate) price: u16,
    /// How much the sender minds more work: 0 on mains, and more for a busy node or a weak battery.
    pub(crate) weight: u8,
    /// How long ago the sink was last heard on this route, in steps of 4 s.
    pub(crate) age: u8,
}

/// What a child needs to tell whether it has its parent's interests, and their time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Summary {
    pub(crate) digest: u16,
    /// The sum of the interests' ages, each in steps of 4 ms. It wraps at 24 bits.
    pub(crate) age: u32,
    /// Whether the sender may lack some interests, so that a child is to drop none.
    pub(crate) is_incomplete: bool,
}

impl Summary {
    pub(crate) fn is_empty(self) -> bool {
        self.digest == 0
    }
}

/// When a station that keeps slots listens.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Timing {
    /// The sender's clock at the start of this frame, in ticks.
    pub(crate) clock: u32,
    pub(crate) period: ListenPeriod,
    /// Whether it listens in its common slots.
    pub(crate) is_open: bool,
    /// Whether it also listens in its fast slots, for the next seconds.
    pub(crate) is_fast: bool,
}

/// BEACON: all that a sleeping node needs to know of a possible parent. Every ACK in a slot carries one, too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Beacon {
    pub(crate) interests: Summary,
    /// `None` for a station behind a dongle, which always listens and cannot time its frames.
    pub(crate) timing: Option<Timing>,
    pub(crate) route: Option<OfferedRoute>,
    /// Whether it has no route because the sink has gone, and not a relay. A search for neighbours would not help then.
    pub(crate) is_sink_away: bool,
}

impl Beacon {
    const PERIOD: u8 = 0x07;
    const OPEN: u8 = 0x08;
    const FAST: u8 = 0x10;
    const TIMED: u8 = 0x20;
    const ROUTE: u8 = 0x40;
    const INCOMPLETE: u8 = 0x80;

    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        let timing = self.timing.map_or(0, |timing| {
            Self::TIMED | timing.period.code() | bit(timing.is_open, Self::OPEN) | bit(timing.is_fast, Self::FAST)
        });
        out.item(kind::BEACON, |out| {
            out.u8(timing
                | bit(self.route.is_some(), Self::ROUTE)
                | bit(self.interests.is_incomplete, Self::INCOMPLETE))?;
            out.u16(self.interests.digest)?;
            out.bytes(&self.interests.age.to_le_bytes()[..3])?;
            if let Some(timing) = self.timing {
                out.u32(timing.clock)?;
            }
            if let Some(route) = self.route {
                out.node(route.sink)?;
                out.bytes(&[route.boot, route.hops])?;
                out.node(route.parent)?;
                out.u16(route.price)?;
                out.bytes(&[route.weight, route.age])?;
            } else {
                out.u8(self.is_sink_away.into())?;
            }
            Some(())
        })
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (flags, digest) = (body.u8()?, body.u16()?);
        let has = |flag: u8| flags & flag != 0;
        let age = u32::from(body.u16()?) | u32::from(body.u8()?) << 16;
        let mut beacon = Self {
            interests: Summary { digest, age, is_incomplete: has(Self::INCOMPLETE) },
            timing: None,
            route: None,
            is_sink_away: false,
        };
        if has(Self::TIMED) {
            let (clock, period) = (body.u32()?, ListenPeriod::from_code(flags & Self::PERIOD)?);
            beacon.timing = Some(Timing { clock, period, is_open: has(Self::OPEN), is_fast: has(Self::FAST) });
        }
        if has(Self::ROUTE) {
            beacon.route = Some(OfferedRoute {
                sink: body.node()?,
                boot: body.u8()?,
                hops: body.u8()?,
                parent: body.node()?,
                price: body.u16()?,
                weight: body.u8()?,
                age: body.u8()?,
            });
        } else {
            beacon.is_sink_away = body.u8()? & 1 != 0;
        }
        Some(beacon)
    }
}

/// SLOT: the first message of a packet that a child sends in a slot. It says when the parent is to listen again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SlotHead {
    /// The tries that the child's link usually takes, in halves, up to [`Self::MAX_TRIES`].
    pub(crate) tries: u8,
    /// Whether that link loses its frames in bursts, so that tries are to be spread out.
    pub(crate) is_bursty: bool,
    /// Whether the child has another packet to send.
    pub(crate) has_more: bool,
    /// Whether the child tries again in its own slots if this packet gets no answer.
    pub(crate) will_retry: bool,
    /// The nodes that send through the child, itself included.
    pub(crate) subtree: u8,
    /// The low bits of the number of the child's own slot in which it will send next.
    pub(crate) appointment: Option<u16>,
}

impl SlotHead {
    pub(crate) const MAX_TRIES: u8 = 0x0F;
    const BURSTY: u8 = 0x10;
    const MORE: u8 = 0x20;
    const RETRY: u8 = 0x40;
    const APPOINTMENT: u8 = 0x80;

    /// Its length is fixed, so that the records of a SEND still fit when it is repeated.
    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::SLOT, |out| {
            let flags = bit(self.is_bursty, Self::BURSTY)
                | bit(self.has_more, Self::MORE)
                | bit(self.will_retry, Self::RETRY)
                | bit(self.appointment.is_some(), Self::APPOINTMENT);
            out.bytes(&[flags | self.tries.min(Self::MAX_TRIES), self.subtree])?;
            out.u16(self.appointment.unwrap_or(0))
        })
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (flags, subtree, slot) = (body.u8()?, body.u8()?, body.u16()?);
        Some(Self {
            tries: flags & Self::MAX_TRIES,
            is_bursty: flags & Self::BURSTY != 0,
            has_more: flags & Self::MORE != 0,
            will_retry: flags & Self::RETRY != 0,
            subtree,
            appointment: (flags & Self::APPOINTMENT != 0).then_some(slot),
        })
    }
}

/// POLL: "Send me your BEACON, and say what became of the SENDs with these tokens."
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Poll {
    pub(crate) first_token: u16,
    pub(crate) sends: u8,
}

impl Poll {
    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(
            kind::POLL,
            |out| if self.sends == 0 { Some(()) } else { out.u16(self.first_token).and(out.u8(self.sends)) },
        )
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        if body.is_empty() {
            return Some(Self::default());
        }
        Some(Self { first_token: body.u16()?, sends: body.u8()?.min(MAX_BURST as u8) })
    }

    pub(crate) fn tokens(self) -> impl Iterator<Item = u16> {
        (0..self.sends).map(move |index| self.first_token.wrapping_add(index.into()))
    }
}

/// What became of one SEND.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    /// It did not arrive.
    Unknown,
    /// Its records are on their way to the disk.
    Syncing,
    /// As in an ACK: the first `taken` records are in custody, and there was no room for the rest if `full`.
    Taken { taken: u8, full: bool },
}

/// RECEIPTS: the ACK of a whole burst of SENDs, in answer to a POLL.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Receipts {
    pub(crate) first_token: u16,
    pub(crate) fates: Vec<Fate, MAX_BURST>,
}

impl Receipts {
    const UNKNOWN: u8 = 0xFF;
    const SYNCING: u8 = 0xFE;
    const FULL: u8 = 0x40;

    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::RECEIPTS, |out| {
            out.u16(self.first_token)?;
            out.u8(self.fates.len() as u8)?;
            self.fates.iter().try_for_each(|fate| match *fate {
                Fate::Unknown => out.u8(Self::UNKNOWN),
                Fate::Syncing => out.u8(Self::SYNCING),
                Fate::Taken { taken, full } => out.u8(taken.min(Self::FULL - 1) | bit(full, Self::FULL)),
            })
        })
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (first_token, count) = (body.u16()?, body.u8()?);
        let fate = |byte: &u8| match *byte {
            Self::SYNCING => Fate::Syncing,
            0x80.. => Fate::Unknown,
            byte => Fate::Taken { taken: byte & !Self::FULL, full: byte & Self::FULL != 0 },
        };
        Some(Self { first_token, fates: body.bytes(count.into())?.iter().take(MAX_BURST).map(fate).collect() })
    }
}

/// FETCH: "Send me your interests whose tags are above this one."
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Fetch {
    pub(crate) after: InterestTag,
}

impl Fetch {
    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::FETCH, |out| out.u32(self.after.0))
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        Some(Self { after: InterestTag(body.u32()?) })
    }

    /// Stands for the request in its answer, which has room for no more beside the longest INTEREST.
    pub(crate) fn check(self) -> u8 {
        self.after.0.to_le_bytes().into_iter().fold(0, |check, byte| check ^ byte)
    }
}

/// PAGE: the first message of the answer to a FETCH. INTERESTs and CLEARs follow in the order of their tags.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Page {
    pub(crate) check: u8,
    pub(crate) is_last: bool,
    /// As in [`Summary`].
    pub(crate) is_incomplete: bool,
}

impl Page {
    const LAST: u8 = 0x01;
    const INCOMPLETE: u8 = 0x02;

    pub(crate) fn write(&self, out: &mut Messages) -> Option<()> {
        let flags = bit(self.is_last, Self::LAST) | bit(self.is_incomplete, Self::INCOMPLETE);
        out.item(kind::PAGE, |out| out.bytes(&[self.check, flags]))
    }

    pub(crate) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (check, flags) = (body.u8()?, body.u8()?);
        Some(Self { check, is_last: flags & Self::LAST != 0, is_incomplete: flags & Self::INCOMPLETE != 0 })
    }
}

fn bit(is_set: bool, flag: u8) -> u8 {
    if is_set { flag } else { 0 }
}
