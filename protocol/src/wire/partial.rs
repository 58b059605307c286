//! The body of a record that holds a partial result. The record's node is the lowest in it.

use super::{
    codec::{Reader, Writer},
    record::{Body, OPEN, Record, SEALED},
};
use crate::{Aggregate, NodeId, Partial, model::aggregate::Members};

pub(crate) fn write_partial(partial: &Partial) -> Option<Body> {
    let (mut number, mut body) = (Writer::<9>::default(), Body::default());
    number.scientific(partial.value)?;
    body.u8(partial.function.code() << 4 | number.0.len() as u8)?;
    body.bytes(&number.0)?;
    body.bytes(partial.members.code())?;
    Some(body)
}

fn read_partial(first: NodeId, mut body: Reader<'_>) -> Option<Partial> {
    let shape = body.u8()?;
    let value = Reader(body.bytes((shape & 0x0F).into())?).scientific()?;
    Some(Partial { function: Aggregate::from_code(shape >> 4)?, value, members: Members::read(first, body.rest())? })
}

impl Record<'_> {
    /// The partial result that it holds, if it holds one that this release can read.
    pub(crate) fn partial(&self) -> Option<Partial> {
        matches!(self.form, OPEN | SEALED).then(|| read_partial(self.id.node, Reader(self.body)))?
    }
}

impl Partial {
    /// At most 48 bytes to store it by: its lowest node (`u16`), and its body as in version 1 of the wire format.
    pub fn to_bytes(&self) -> impl Iterator<Item = u8> + use<> {
        self.members.first().get().to_le_bytes().into_iter().chain(write_partial(self).unwrap_or_default().0)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut reader = Reader(bytes);
        read_partial(reader.node()?, reader)
    }
}
