//! The file of a node's interests: a line of JSON, and a line with its CRC-32. A changed digit in an age would
//! otherwise put every sample under a wrong time.

use catchment_protocol::KeptInterest;
use serde::{Deserialize, Serialize};

use super::stamp::Stamp;

const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Snapshot {
    pub(super) stamp: Stamp,
    pub(super) interests: Vec<KeptInterest>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    #[serde(flatten)]
    stamp: Stamp,
    /// INTEREST messages, in hex.
    interests: Vec<String>,
}

impl Snapshot {
    pub(super) fn to_text(&self) -> serde_json::Result<String> {
        let interests = self.interests.iter().map(|interest| hex::encode(interest.as_bytes())).collect();
        let json = serde_json::to_string(&Stored { stamp: self.stamp.clone(), interests })?;
        Ok(format!("{json}\n{:08x}\n", CRC.checksum(json.as_bytes())))
    }

    /// `None` if the file is damaged.
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let mut lines = str::from_utf8(bytes).ok()?.lines();
        let (json, checksum) = (lines.next()?, u32::from_str_radix(lines.next()?, 16).ok()?);
        let Stored { stamp, interests } =
            serde_json::from_str(json).ok().filter(|_| CRC.checksum(json.as_bytes()) == checksum)?;
        let interests = interests.iter().map(|text| KeptInterest::from_bytes(&hex::decode(text).ok()?));
        Some(Self { stamp, interests: interests.collect::<Option<_>>()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_flipped_bit_changes_what_is_read() {
        let interest = hex::decode("101144332211000035a9f2e9e0d403e0d40300").unwrap();
        let interests = vec![KeptInterest::from_bytes(&interest).unwrap()];
        let snapshot = Snapshot { stamp: Stamp::now(Some("a".into())), interests };
        let bytes = snapshot.to_text().unwrap().into_bytes();
        assert_eq!(Snapshot::parse(&bytes).as_ref(), Some(&snapshot));
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(Snapshot::parse(&damaged).is_none_or(|read| read == snapshot), "bit {bit}");
        }
    }
}
