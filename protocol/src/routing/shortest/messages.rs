//! The scheme's INTEREST, CHECK and CLEAR. Its DATA is a SEND with the sender's distance as the header.

use crate::{
    InterestTag, NodeId,
    wire::{codec::Reader, message::kind, packet::Messages},
};

/// The sum of the lengths of the links to an initiator.
pub(super) type Distance = u8;

/// A station's route to an initiator.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Path {
    pub(super) initiator: NodeId,
    pub(super) distance: Distance,
    pub(super) hops: u8,
    /// Changes when the initiator broadcasts again. These ids have no order, so a corrupt one cannot lie in the future.
    /// The dissector calls it `wave`.
    pub(super) broadcast_id: u8,
}

impl Path {
    /// The path as seen from the far end of a link of this length. `None` if the distance overflows.
    pub(super) fn extended(self, length: Distance) -> Option<Self> {
        Some(Self { distance: self.distance.checked_add(length)?, hops: self.hops.saturating_add(1), ..self })
    }

    fn write(&self, out: &mut Messages) -> Option<()> {
        out.node(self.initiator)?;
        out.bytes(&[self.distance, self.hops, self.broadcast_id])
    }

    fn read(body: &mut Reader<'_>) -> Option<Self> {
        Some(Self { initiator: body.node()?, distance: body.u8()?, hops: body.u8()?, broadcast_id: body.u8()? })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Message {
    /// "I have this route to an initiator."
    Interest(Path),
    /// "I have this route, through that gradient: send CLEAR if it is wrong." With neither: "I need a route."
    Check(Option<(Path, NodeId)>),
    /// "If I am your gradient, your entry is wrong."
    Clear,
}

impl Message {
    pub(super) fn write(&self, tag: InterestTag, out: &mut Messages) -> Option<()> {
        let kind = match self {
            Self::Interest(_) => kind::SHORTEST_INTEREST,
            Self::Check(_) => kind::SHORTEST_CHECK,
            Self::Clear => kind::SHORTEST_CLEAR,
        };
        out.item(kind, |out| {
            out.u32(tag.0)?;
            match self {
                Self::Interest(path) => path.write(out),
                Self::Check(Some((path, gradient))) => out.u8(1).and(path.write(out)).and(out.node(*gradient)),
                Self::Check(None) => out.u8(0),
                Self::Clear => Some(()),
            }
        })
    }

    pub(super) fn read(kind: u8, mut body: Reader<'_>) -> Option<(InterestTag, Self)> {
        let tag = InterestTag(body.u32()?);
        let message = match kind {
            kind::SHORTEST_INTEREST => Self::Interest(Path::read(&mut body)?),
            kind::SHORTEST_CHECK if body.u8()? == 0 => Self::Check(None),
            kind::SHORTEST_CHECK => Self::Check(Some((Path::read(&mut body)?, body.node()?))),
            kind::SHORTEST_CLEAR => Self::Clear,
            _ => return None,
        };
        Some((tag, message))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::id;

    #[test]
    fn the_messages_are_as_documented() {
        let (tag, path) =
            (InterestTag(0x1122_3344), Path { initiator: id(258), distance: 4, hops: 3, broadcast_id: 9 });
        for (message, bytes) in [
            (Message::Interest(path), "5009443322110201040309"),
            (Message::Check(Some((path, id(7)))), "510c443322110102010403090700"),
            (Message::Check(None), "51054433221100"),
            (Message::Clear, "520444332211"),
        ] {
            let mut out = Messages::default();
            message.write(tag, &mut out).unwrap();
            assert_eq!(hex::encode(&out.0), bytes);
            assert_eq!(Message::read(out.0[0], Reader(&out.0[2..])), Some((tag, message)));
        }
    }
}
