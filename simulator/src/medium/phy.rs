//! The timing of IEEE 802.15.4 at 2.4 GHz (O-QPSK, 250 kbit/s), and the bytes of a frame.

use std::ops::Deref;

use catchment_protocol::mac::{self, FCS_LEN, MAX_FRAME};

use crate::agenda::Micros;

const SYMBOL: Micros = 16;
const BYTE: Micros = 2 * SYMBOL;
/// Preamble (4), start-of-frame delimiter and length.
const PHY_HEADER_BYTES: usize = 6;

/// aCcaTime: the channel must be quiet for this long.
pub(super) const CCA: Micros = 8 * SYMBOL;
/// From the start of a frame until a receiver knows of it.
pub(super) const DETECTION: Micros = PHY_HEADER_BYTES as Micros * BYTE;
/// aTurnaroundTime, in either direction. The radio receives nothing meanwhile.
pub(super) const TURNAROUND: Micros = 12 * SYMBOL;

pub(crate) const SHORTEST_FRAME: Psdu = Psdu::acknowledgement(0);

/// A MAC header and payload. The FCS takes airtime but is not kept: a damaged frame is never handed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Psdu {
    len: u8,
    bytes: [u8; MAX_FRAME],
}

impl Psdu {
    /// `None` if the frame is longer than the standard allows.
    pub(crate) fn new(frame: &[u8]) -> Option<Self> {
        let mut bytes = [0; MAX_FRAME];
        bytes.get_mut(..frame.len())?.copy_from_slice(frame);
        Some(Self { len: frame.len() as u8, bytes })
    }

    /// An immediate acknowledgement: frame control and a sequence number, but no address.
    pub(super) const fn acknowledgement(sequence: u8) -> Self {
        let mut bytes = [0; MAX_FRAME];
        [bytes[0], bytes[1], bytes[2]] = mac::acknowledgement(sequence);
        Self { len: 3, bytes }
    }

    /// On the air, from the preamble to the FCS.
    pub(crate) fn bits(&self) -> u32 {
        8 * (PHY_HEADER_BYTES + self.len() + FCS_LEN) as u32
    }

    pub(crate) fn airtime(&self) -> Micros {
        Micros::from(self.bits() / 8) * BYTE
    }
}

impl Deref for Psdu {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}
