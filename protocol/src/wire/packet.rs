//! The envelope: a clear header, and content that AES-128-CCM encrypts and authenticates.

use ccm::{
    AeadInOut, Ccm,
    consts::{U8, U13},
};

use super::{
    block::{AesBlock, BlockCipher},
    codec::{Reader, Writer},
};
use crate::{Destination, Frame, MAX_PACKET, NetworkKey, NodeId, Reject};

/// The first byte. It lies in the range `00xxxxxx`, which 6LoWPAN leaves to other protocols.
const VERSION: u8 = 0x01;
const HEADER: usize = 9;
/// The length of the authentication tag. It is twice what Zigbee and Thread use, which costs most of a reading per
/// frame and puts guessing out of reach.
const TAG: usize = 8;
/// The room for messages, after the header, the broadcast count and the tag.
pub(crate) const MAX_MESSAGES: usize = MAX_PACKET - HEADER - 1 - TAG;

/// The messages of one packet.
pub(crate) type Messages = Writer<MAX_MESSAGES>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Packet {
    pub(crate) source: NodeId,
    pub(crate) destination: Destination,
    /// Random for each boot, so that a nonce is new even if the counter is not.
    pub(crate) salt: u32,
    pub(crate) counter: u32,
    /// How many broadcasts the source has sent. Gaps tell a neighbour how many it missed.
    pub(crate) broadcasts: u8,
    pub(crate) messages: Messages,
}

pub(crate) struct Cipher(Ccm<BlockCipher, U8, U13>);

impl Cipher {
    pub(crate) fn new(key: &NetworkKey) -> Self {
        Self(BlockCipher::software(key).into())
    }

    /// A cipher that runs on a chip's AES hardware. `None` if that does not give the right result.
    pub(crate) fn on_hardware(key: &NetworkKey, hardware: AesBlock) -> Option<Self> {
        BlockCipher::hardware(key, hardware).map(|cipher| Self(cipher.into()))
    }

    pub(crate) fn seal(&self, packet: &Packet) -> Option<Writer<MAX_PACKET>> {
        let mut out = Writer::default();
        out.u8(VERSION)?;
        out.u32(packet.salt)?;
        out.u32(packet.counter)?;
        out.u8(packet.broadcasts)?;
        out.bytes(&packet.messages.0)?;
        let (header, content) = out.0.split_first_chunk_mut()?;
        let nonce = nonce(packet.source, packet.destination, header);
        let tag = self.0.encrypt_inout_detached(&nonce.into(), &[], content.into()).ok()?;
        out.bytes(&tag).map(|()| out)
    }

    pub(crate) fn open(&self, frame: Frame<'_>) -> Result<Packet, Reject> {
        match frame.payload.first() {
            Some(&VERSION) | None => {}
            Some(0x00..=0x3F) => return Err(Reject::Version),
            Some(_) => return Err(Reject::Foreign),
        }
        let (header, rest) = frame.payload.split_first_chunk().ok_or(Reject::Length)?;
        let (sealed, tag) = rest.split_last_chunk::<TAG>().ok_or(Reject::Length)?;
        let mut buffer = [0; 1 + MAX_MESSAGES];
        let content = buffer.get_mut(..sealed.len()).filter(|content| !content.is_empty()).ok_or(Reject::Length)?;
        content.copy_from_slice(sealed);
        let nonce = nonce(frame.source, frame.destination, header);
        self.0
            .decrypt_inout_detached(&nonce.into(), &[], (&mut *content).into(), tag.into())
            .map_err(|_| Reject::Authentication)?;
        read(frame, Reader(&header[1..]), Reader(content)).ok_or(Reject::Malformed)
    }
}

fn read(frame: Frame<'_>, mut header: Reader<'_>, mut content: Reader<'_>) -> Option<Packet> {
    let (salt, counter, broadcasts) = (header.u32()?, header.u32()?, content.u8()?);
    let mut messages = Messages::default();
    messages.bytes(content.0)?;
    while !content.is_empty() {
        content.item()?;
    }
    Some(Packet { source: frame.source, destination: frame.destination, salt, counter, broadcasts, messages })
}

/// A MAC sequence number for a sealed packet. It is the same for each copy of the packet and differs from the last
/// packet's. The salt keeps neighbours that booted together from taking each other's acknowledgements.
pub(crate) fn sequence_number(sealed: &[u8]) -> u8 {
    match *sealed {
        [_, salt, _, _, _, counter, ..] => salt.wrapping_add(counter),
        _ => 0,
    }
}

/// The nonce holds both addresses and the whole header, which authenticates them all with no associated data.
fn nonce(source: NodeId, destination: Destination, header: &[u8; HEADER]) -> [u8; 13] {
    let mut nonce = [0; 13];
    nonce[..2].copy_from_slice(&source.get().to_le_bytes());
    nonce[2..4].copy_from_slice(&destination.address().to_le_bytes());
    nonce[4..].copy_from_slice(header);
    nonce
}

impl Packet {
    /// Each message's kind and body.
    pub(crate) fn messages(&self) -> impl Iterator<Item = (u8, Reader<'_>)> {
        let mut reader = Reader(&self.messages.0);
        core::iter::from_fn(move || reader.item())
    }
}
