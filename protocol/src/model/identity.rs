//! What a host gives a station at boot.

use core::{fmt, str::FromStr};

use crate::NodeId;

/// How many frame counters a host reserves with one write to its disk or flash.
///
/// A larger block means fewer writes; a smaller one means that each boot skips less of the 32-bit range.
pub const COUNTER_BLOCK: u32 = 1 << 16;

/// Who a node or a sink is, and the means to keep its packets unique.
#[derive(Debug, Clone)]
pub struct Identity {
    /// The station's id, unique in its network.
    pub id: NodeId,
    /// The key that all stations of the network share.
    pub key: NetworkKey,
    /// Random bytes, fresh at each boot. They keep nonces apart even if the id or the counter is used twice.
    pub entropy: [u8; 16],
    /// The counter of the first packet.
    ///
    /// It is the number that [`Event::SaveCounter`](crate::Event) gave last, or 0 at the first boot. A host that does
    /// not poll events stores `frame_counter + COUNTER_BLOCK` before the station sends anything, and again as the
    /// station's counter nears what it stored. If the stored value is lost, neighbours take the first packets for
    /// replays and tell the station which counter to go on from.
    pub frame_counter: u32,
}

/// The AES-128 key of a network.
#[derive(Clone, PartialEq, Eq)]
pub struct NetworkKey([u8; 16]);

impl NetworkKey {
    /// The key made of these bytes.
    pub const fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The secret itself.
    pub const fn as_bytes(&self) -> &[u8; 16] {
        &self.0
    }
}

impl fmt::Debug for NetworkKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("NetworkKey(..)")
    }
}

/// The text is no network key. The message does not repeat it, since it may be most of one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a network key is 32 hexadecimal digits")]
#[non_exhaustive]
pub struct InvalidKey;

impl FromStr for NetworkKey {
    type Err = InvalidKey;

    /// Reads 32 hexadecimal digits, with or without `0x` before them and spaces, colons or hyphens between them.
    fn from_str(text: &str) -> Result<Self, InvalidKey> {
        let text = text.trim();
        let text = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text);
        let mut digits = text.chars().filter(|c| !matches!(c, ' ' | ':' | '-'));
        let mut key = 0u128;
        for _ in 0..32 {
            key = key << 4 | u128::from(digits.next().and_then(|c| c.to_digit(16)).ok_or(InvalidKey)?);
        }
        if digits.next().is_some() { Err(InvalidKey) } else { Ok(Self(key.to_be_bytes())) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::format;

    #[test]
    fn a_key_reads_in_its_usual_spellings_and_never_prints() {
        let key = NetworkKey::from_bytes(core::array::from_fn(|i| i as u8));
        for text in ["000102030405060708090a0b0c0d0e0f\r\n", "0x00010203-04050607:08090A0B 0C0D0E0F"] {
            assert_eq!(text.parse(), Ok(key.clone()));
        }
        for text in ["", "000102030405060708090a0b0c0d0e0", "000102030405060708090a0b0c0d0e0f0", "é"] {
            assert_eq!(text.parse::<NetworkKey>(), Err(InvalidKey));
        }
        assert_eq!(format!("{key:?}"), "NetworkKey(..)");
    }
}
