//! What makes one firmware image a particular node. `docs/reference/firmware.md` gives the layout.

use crc::{CRC_32_ISO_HDLC, Crc};

use crate::{
    ListenPeriod, NetworkKey, NodeId, Position,
    wire::codec::{Reader, Writer},
};

/// The last byte is the layout's version.
const MAGIC: [u8; 4] = *b"CAT\x01";
const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
const CHECKED: usize = Provision::LENGTH - 4;

/// A node's settings, as `catchment provision` writes them and firmware finds them in its flash.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Provision {
    /// The node's id.
    pub id: NodeId,
    /// The network's key.
    pub key: NetworkKey,
    /// The IEEE 802.15.4 channel.
    pub channel: u8,
    /// The IEEE 802.15.4 PAN id.
    pub pan_id: u16,
    /// Where the node is, if that is known.
    pub position: Option<Position>,
}

impl Provision {
    /// Where the settings lie in an nRF52840's flash: a page of their own, clear of any image and boot loader.
    pub const ADDRESS: u32 = 0xD_D000;
    /// Their length in bytes.
    pub const LENGTH: usize = 40;

    /// The bytes for the flash.
    pub fn to_bytes(&self) -> [u8; Self::LENGTH] {
        let Position { x_cm, y_cm } = self.position.unwrap_or(Position { x_cm: 0, y_cm: 0 });
        let mut out = Writer::<{ Self::LENGTH }>::default();
        out.bytes(&MAGIC);
        out.node(self.id);
        out.u16(self.pan_id);
        out.bytes(&[self.channel, self.position.is_some().into(), 0, 0]);
        out.u32(x_cm.cast_unsigned());
        out.u32(y_cm.cast_unsigned());
        out.bytes(self.key.as_bytes());
        out.u32(CRC.checksum(&out.0));
        out.0.into_array().unwrap_or([0; Self::LENGTH])
    }

    /// `None` if the flash is blank, damaged, or holds something else.
    pub fn from_bytes(bytes: &[u8; Self::LENGTH]) -> Option<Self> {
        let (checked, checksum) = bytes.split_at(CHECKED);
        let mut fields = Reader(checked.strip_prefix(&MAGIC)?);
        let (id, pan_id, [channel, has_position, ..]) = (fields.node()?, fields.u16()?, fields.u32()?.to_le_bytes());
        let position = Position { x_cm: fields.u32()?.cast_signed(), y_cm: fields.u32()?.cast_signed() };
        let (key, position) =
            (NetworkKey::from_bytes(*fields.0.first_chunk()?), (has_position != 0).then_some(position));
        (checksum == CRC.checksum(checked).to_le_bytes()).then_some(Self { id, key, channel, pan_id, position })
    }
}

/// All of a node's settings. Unlike [`Provision`], they may gain fields, and their bytes may grow.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The settings that every node has.
    pub provision: Provision,
    /// Whether the node turns its radio off whenever it can. By default it always listens, as a node on mains should.
    pub sleeps: bool,
    /// How often the node listens for its sleeping children, and they for it.
    pub listen_period: ListenPeriod,
    /// The usable charge of its battery. `None`, the default, if it has none.
    pub battery_mah: Option<u16>,
}

impl Settings {
    /// The most bytes that this release writes, and all that it needs to read, from [`Provision::ADDRESS`] on.
    pub const MAX_LENGTH: usize = Provision::LENGTH;

    /// These settings, and the default for all else.
    pub fn new(provision: Provision) -> Self {
        Self { provision, sleeps: false, listen_period: ListenPeriod::DEFAULT, battery_mah: None }
    }

    /// The bytes for the flash.
    pub fn to_bytes(&self) -> impl AsRef<[u8]> + use<> {
        self.provision.to_bytes()
    }

    /// Reads the start of the settings' page. `None` if it is blank, damaged, or holds something else.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Provision::from_bytes(bytes.first_chunk()?).map(Self::new)
    }
}

impl From<&Provision> for Settings {
    fn from(provision: &Provision) -> Self {
        Self::new(provision.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::id;

    #[test]
    fn settings_read_back_and_any_flipped_bit_is_noticed() {
        for position in [None, Some(Position { x_cm: 1250, y_cm: -300 })] {
            let key = NetworkKey::from_bytes(*b"0123456789abcdef");
            let provision = Provision { id: id(7), key, channel: 15, pan_id: 0xCA7C, position };
            assert_eq!(Provision::from_bytes(&provision.to_bytes()).as_ref(), Some(&provision));
            let mut page = [0xFF; 4096];
            page[..Provision::LENGTH].copy_from_slice(Settings::from(&provision).to_bytes().as_ref());
            assert_eq!(Settings::from_bytes(&page), Some(Settings::from(&provision)));
            assert_eq!(Settings::from_bytes(&page[..Provision::LENGTH - 1]), None);
            for bit in 0..8 * Provision::LENGTH {
                let mut bytes = provision.to_bytes();
                bytes[bit / 8] ^= 1 << (bit % 8);
                assert_eq!(Provision::from_bytes(&bytes), None);
            }
        }
        assert_eq!(Provision::from_bytes(&[0xFF; Provision::LENGTH]), None);
    }
}
