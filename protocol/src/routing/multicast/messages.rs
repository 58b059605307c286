//! The scheme's messages, and its header in a SEND.

use core::cmp::Reverse;

use heapless::Vec;

use super::sinks::MAX_SINKS;
use crate::{
    InterestTag, MAX_INTERESTS, NodeId,
    time::Millis,
    wire::{
        codec::{Reader, Writer},
        message::{MAX_ROUTE_HEADER, kind},
        packet::Messages,
    },
};

pub(super) type Tags = Vec<InterestTag, MAX_INTERESTS>;

/// A station's route to a sink, or to the tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Path {
    /// The next hop. At the route's end, the station itself.
    pub(super) via: NodeId,
    /// In eighths of a transmission.
    pub(super) cost: u16,
    pub(super) hops: u8,
}

/// What a station advertises of its route.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct RouteOffer {
    pub(super) path: Option<Path>,
    /// The station asks its neighbours to advertise a better route.
    pub(super) asks: bool,
}

impl RouteOffer {
    fn write(self, out: &mut Messages) -> Option<()> {
        out.u8(u8::from(self.path.is_some()) | u8::from(self.asks) << 1)?;
        self.path.map_or(Some(()), |path| out.node(path.via).and(out.u16(path.cost)).and(out.u8(path.hops)))
    }

    fn read(body: &mut Reader<'_>) -> Option<Self> {
        let flags = body.u8()?;
        let path =
            if flags & 1 == 0 { None } else { Some(Path { via: body.node()?, cost: body.u16()?, hops: body.u8()? }) };
        Some(Self { path, asks: flags & 2 != 0 })
    }
}

/// Reads a count, and that many items.
fn read_list<'a, T, const N: usize>(
    body: &mut Reader<'a>,
    read: impl Fn(&mut Reader<'a>) -> Option<T>,
) -> Option<Vec<T, N>> {
    let mut list = Vec::new();
    (0..body.u8()?).try_for_each(|_| list.push(read(body)?).ok())?;
    Some(list)
}

fn read_tag(body: &mut Reader<'_>) -> Option<InterestTag> {
    body.u32().map(InterestTag)
}

/// ADVERT, the paper's SinkAdvertisement: the interests that a sink wanted `staleness` ago.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Advert {
    pub(super) sink: NodeId,
    pub(super) round: u8,
    pub(super) staleness: Millis,
    /// A node this many hops from the sink does not pass it on.
    pub(super) ttl: u8,
    pub(super) offer: RouteOffer,
    pub(super) tags: Tags,
}

impl Advert {
    pub(super) fn write(&self, out: &mut Messages) -> Option<()> {
        out.item(kind::MULTICAST_ADVERT, |out| {
            out.node(self.sink)?;
            out.bytes(&[self.round, self.ttl])?;
            out.varint(self.staleness.max(0).unsigned_abs())?;
            self.offer.write(out)?;
            out.u8(self.tags.len() as u8)?;
            self.tags.iter().try_for_each(|tag| out.u32(tag.0))
        })
    }

    pub(super) fn read(mut body: Reader<'_>) -> Option<Self> {
        let (sink, round, ttl, staleness) = (body.node()?, body.u8()?, body.u8()?, body.varint()?);
        Some(Self {
            sink,
            round,
            ttl,
            staleness,
            offer: RouteOffer::read(&mut body)?,
            tags: read_list(&mut body, read_tag)?,
        })
    }
}

/// A node that could be the merge point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Candidate {
    pub(super) id: NodeId,
    /// How many sinks it reaches, and the sum of its hops to them.
    pub(super) sinks: u8,
    pub(super) distance: u16,
}

impl Candidate {
    pub(super) fn beats(self, other: Self) -> bool {
        (Reverse(self.sinks), self.distance, self.id) < (Reverse(other.sinks), other.distance, other.id)
    }
}

/// A sink, and the neighbour that the branch towards it runs through.
pub(super) type Branches = Vec<(NodeId, NodeId), MAX_SINKS>;

/// A message about one interest's tree.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Notice {
    /// The paper's MergeAdvertisement.
    Merge(Candidate),
    /// "I am on the tree." It is the paper's keep-alive, and its MergeAcknowledgment to the neighbours that it names.
    Branch { merge: NodeId, offer: RouteOffer, branches: Branches },
    /// The advertisement of a source, or of a node that has lost its parent, that looks for the tree.
    Seek { ttl: u8 },
    /// "On the branch to `branch_sink` there is a node this many hops from the new `sink`."
    Graft { sink: NodeId, branch_sink: NodeId, hops: u8 },
    /// "I am not on the tree." It names the tree's merge point if the sender knows of one.
    Teardown { merge: Option<NodeId> },
}

impl Notice {
    pub(super) fn write(&self, tag: InterestTag, out: &mut Messages) -> Option<()> {
        let kind = match self {
            Self::Merge(_) => kind::MULTICAST_MERGE,
            Self::Branch { .. } => kind::MULTICAST_BRANCH,
            Self::Seek { .. } => kind::MULTICAST_SEEK,
            Self::Graft { .. } => kind::MULTICAST_GRAFT,
            Self::Teardown { .. } => kind::MULTICAST_TEARDOWN,
        };
        out.item(kind, |out| {
            out.u32(tag.0)?;
            match self {
                Self::Merge(best) => out.node(best.id).and(out.u8(best.sinks)).and(out.u16(best.distance)),
                Self::Branch { merge, offer, branches } => {
                    out.node(*merge).and(offer.write(out)).and(out.u8(branches.len() as u8))?;
                    branches.iter().try_for_each(|(sink, next)| out.node(*sink).and(out.node(*next)))
                }
                Self::Seek { ttl } => out.u8(*ttl),
                Self::Graft { sink, branch_sink, hops } => {
                    out.node(*sink).and(out.node(*branch_sink)).and(out.u8(*hops))
                }
                Self::Teardown { merge } => out.u16(merge.map_or(u16::MAX, NodeId::get)),
            }
        })
    }

    pub(super) fn read(kind: u8, mut body: Reader<'_>) -> Option<(InterestTag, Self)> {
        let tag = read_tag(&mut body)?;
        let notice = match kind {
            kind::MULTICAST_MERGE => {
                Self::Merge(Candidate { id: body.node()?, sinks: body.u8()?, distance: body.u16()? })
            }
            kind::MULTICAST_BRANCH => Self::Branch {
                merge: body.node()?,
                offer: RouteOffer::read(&mut body)?,
                branches: read_list(&mut body, |body| body.node().zip(body.node()))?,
            },
            kind::MULTICAST_SEEK => Self::Seek { ttl: body.u8()? },
            kind::MULTICAST_GRAFT => Self::Graft { sink: body.node()?, branch_sink: body.node()?, hops: body.u8()? },
            kind::MULTICAST_TEARDOWN => Self::Teardown { merge: NodeId::new(body.u16()?) },
            _ => return None,
        };
        Some((tag, notice))
    }
}

/// The routing header of a SEND: which sinks its copies are for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Header {
    /// The sender's hops to where the copies are heading. The receiver's must be fewer.
    pub(super) hops: u8,
    /// Whether the copies climb towards the merge point, for every sink but `sinks`. Otherwise they descend to just
    /// those.
    pub(super) climbs: bool,
    /// In rising order, so that equal sets are equal bytes.
    pub(super) sinks: Vec<NodeId, MAX_SINKS>,
}

impl Header {
    /// A climbing copy is marked by one more byte, which makes the length even. It leaves out at most six sinks.
    pub(super) fn write(&self) -> Option<Writer<MAX_ROUTE_HEADER>> {
        let mut out = Writer::default();
        out.bytes(&[self.hops, 0][..=usize::from(self.climbs)])?;
        self.sinks.iter().try_for_each(|sink| out.node(*sink)).map(|()| out)
    }

    pub(super) fn read(route: &[u8]) -> Option<Self> {
        let (mut body, climbs) = (Reader(route), route.len().is_multiple_of(2));
        let mut header = Self { hops: body.u8()?, climbs, sinks: Vec::new() };
        body.bytes(climbs.into())?;
        while !body.is_empty() {
            header.sinks.push(body.node()?).ok()?;
        }
        Some(header)
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, vec::Vec};

    use super::*;
    use crate::testing::id;

    const TAG: InterestTag = InterestTag(0x1122_3344);
    const OFFER: RouteOffer =
        RouteOffer { path: Some(Path { via: NodeId::new(3).unwrap(), cost: 20, hops: 2 }), asks: false };

    fn vector(name: &str) -> Vec<u8> {
        let page = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/vectors/multicast")).unwrap();
        let block = page.split("```text").nth(1).unwrap();
        hex::decode(block.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim()).unwrap()
    }

    #[test]
    fn the_messages_are_as_documented() {
        let advert = Advert { sink: id(9), round: 5, staleness: 300, ttl: 64, offer: OFFER, tags: [TAG].into() };
        let mut out = Messages::default();
        advert.write(&mut out).unwrap();
        assert_eq!(out.0[..], vector("advert"));
        assert_eq!(Advert::read(Reader(&out.0[2..])), Some(advert));

        for (name, notice) in [
            ("merge", Notice::Merge(Candidate { id: id(7), sinks: 2, distance: 6 })),
            ("branch", Notice::Branch { merge: id(7), offer: OFFER, branches: [(id(9), id(4))].into() }),
            ("seek", Notice::Seek { ttl: 3 }),
            ("graft", Notice::Graft { sink: id(1), branch_sink: id(9), hops: 2 }),
            ("teardown", Notice::Teardown { merge: Some(id(7)) }),
        ] {
            let mut out = Messages::default();
            notice.write(TAG, &mut out).unwrap();
            assert_eq!(out.0[..], vector(name), "{name}");
            assert_eq!(Notice::read(out.0[0], Reader(&out.0[2..])), Some((TAG, notice)));
        }
        for (name, climbs) in [("climbing", true), ("descending", false)] {
            let header = Header { hops: 2, climbs, sinks: [id(9)].into() };
            assert_eq!(header.write().unwrap().0[..], vector(name));
            assert_eq!(Header::read(&vector(name)), Some(header));
        }
    }

    #[test]
    fn the_longest_advertisement_fits_a_packet() {
        let (staleness, tags) = (super::super::sinks::SINK_TIMEOUT, [TAG; MAX_INTERESTS].into());
        let advert = Advert { sink: id(9), round: 5, staleness, ttl: 64, offer: OFFER, tags };
        assert_eq!(advert.write(&mut Messages::default()), Some(()));
    }
}
