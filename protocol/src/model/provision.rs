//! What makes one firmware image a particular node. `docs/reference/firmware.md` gives the layout.

use crc::{CRC_32_ISO_HDLC, Crc};

use crate::{
    ListenPeriod, NetworkKey, NodeId, Position,
    wire::codec::{Reader, Writer},
};

/// The last byte is the layout's version.
const MAGIC: [u8; 4] = *b"CAT\x01";
const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
const CHECKSUM: usize = 4;
const CHECKED: usize = Provision::LENGTH - CHECKSUM;

/// Where the first part says how many bytes of options follow it. Its checksum covers this, so options that are
/// damaged or missing are noticed. Release 0.1.0 writes zero here, and ignores what it reads.
const OPTIONS_LENGTH_AT: usize = 10;
/// The bytes of options that this release knows. A later one may append more.
const OPTIONS: usize = 4;
const SLEEPS: u8 = 1;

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
        self.to_bytes_before(0)
    }

    fn to_bytes_before(&self, options_length: u8) -> [u8; Self::LENGTH] {
        let Position { x_cm, y_cm } = self.position.unwrap_or(Position { x_cm: 0, y_cm: 0 });
        let mut out = Writer::<{ Self::LENGTH }>::default();
        out.bytes(&MAGIC);
        out.node(self.id);
        out.u16(self.pan_id);
        out.bytes(&[self.channel, self.position.is_some().into(), options_length, 0]);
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
    /// How many bytes to read from [`Provision::ADDRESS`] on: room for any options, and whole words of flash.
    pub const MAX_LENGTH: usize = (Provision::LENGTH + u8::MAX as usize + CHECKSUM).next_multiple_of(4);

    /// These settings, and the default for all else.
    pub fn new(provision: Provision) -> Self {
        Self { provision, sleeps: false, listen_period: ListenPeriod::DEFAULT, battery_mah: None }
    }

    /// The bytes for the flash.
    pub fn to_bytes(&self) -> impl AsRef<[u8]> + use<> {
        let mut out = Writer::<{ Provision::LENGTH + OPTIONS + CHECKSUM }>::default();
        if *self == Self::from(&self.provision) {
            out.bytes(&self.provision.to_bytes());
            return out.0;
        }
        let first = self.provision.to_bytes_before(OPTIONS as u8);
        let [low, high] = self.battery_mah.unwrap_or(0).to_le_bytes();
        let options: [u8; OPTIONS] = [if self.sleeps { SLEEPS } else { 0 }, self.listen_period.code(), low, high];
        out.bytes(&first);
        out.bytes(&options);
        out.u32(options_checksum(&first, &options));
        out.0
    }

    /// Reads the start of the settings' page. `None` if it is blank, damaged, or holds something else.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (first, rest) = bytes.split_first_chunk()?;
        let mut settings = Self::new(Provision::from_bytes(first)?);
        if first[OPTIONS_LENGTH_AT] == 0 {
            return Some(settings);
        }
        let mut rest = Reader(rest);
        let mut options = Reader(rest.bytes(first[OPTIONS_LENGTH_AT].into())?);
        // The defaults are no way out of damage: they would keep a node awake, and empty its battery in two weeks.
        if rest.u32()? != options_checksum(first, options.0) {
            return None;
        }
        settings.sleeps = options.u8()? & SLEEPS != 0;
        settings.listen_period = ListenPeriod::from_code(options.u8()?).unwrap_or(ListenPeriod::DEFAULT);
        settings.battery_mah = Some(options.u16()?).filter(|mah| *mah > 0);
        Some(settings)
    }
}

/// Also covers the first part, so that options left from other settings do not pass.
fn options_checksum(first: &[u8; Provision::LENGTH], options: &[u8]) -> u32 {
    let mut digest = CRC.digest();
    digest.update(&first[..CHECKED]);
    digest.update(options);
    digest.finalize()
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

    fn sleeper() -> Settings {
        let key = NetworkKey::from_bytes([7; 16]);
        let provision = Provision { id: id(7), key, channel: 15, pan_id: 0xCA7C, position: None };
        Settings { sleeps: true, battery_mah: Some(2200), ..Settings::new(provision) }
    }

    #[test]
    fn options_read_back_and_leave_the_first_part_readable_alone() {
        for listen_period in ListenPeriod::all() {
            for (sleeps, battery_mah) in [(true, Some(2200)), (true, None), (false, Some(u16::MAX)), (false, None)] {
                let settings = Settings { sleeps, listen_period, battery_mah, ..sleeper() };
                let bytes = settings.to_bytes();
                assert_eq!(Settings::from_bytes(bytes.as_ref()).as_ref(), Some(&settings));
                assert_eq!(Provision::from_bytes(bytes.as_ref().first_chunk().unwrap()), Some(settings.provision));
            }
        }
    }

    #[test]
    fn options_that_are_damaged_unwritten_or_left_from_other_settings_give_no_settings() {
        let mut page = [0xFF; Settings::MAX_LENGTH];
        let bytes = sleeper().to_bytes().as_ref().to_vec();
        for written in 0..bytes.len() {
            page[..written].copy_from_slice(&bytes[..written]);
            assert_eq!((Settings::from_bytes(&page), Settings::from_bytes(&bytes[..written])), (None, None));
        }
        for bit in 0..8 * bytes.len() {
            page[..bytes.len()].copy_from_slice(&bytes);
            page[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(Settings::from_bytes(&page), None);
        }
        let other = Provision { id: id(8), ..sleeper().provision }.to_bytes_before(OPTIONS as u8);
        assert_eq!(Settings::from_bytes(&[&other, &bytes[Provision::LENGTH..]].concat()), None);
    }

    #[test]
    fn options_of_a_later_release_are_skipped() {
        let first = sleeper().provision.to_bytes_before(u8::MAX);
        let mut options = [0xA5; u8::MAX as usize];
        options[..OPTIONS].copy_from_slice(&[SLEEPS | 0x80, 99, 0x98, 0x08]);
        let bytes = [&first[..], &options, &options_checksum(&first, &options).to_le_bytes()].concat();
        assert!(bytes.len() <= Settings::MAX_LENGTH);
        assert_eq!(Settings::from_bytes(&bytes), Some(sleeper()));
    }
}
