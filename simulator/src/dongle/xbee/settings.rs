//! The module's settings, under the names of their AT commands.

use std::{collections::BTreeMap, ops::RangeInclusive};

use catchment_radio_bridge::{
    mac::Address,
    xbee::{BAUD_RATES, at_status, framing::Mode},
};

use crate::medium::Tuning;

struct Setting {
    name: &'static [u8; 2],
    /// The bytes that an answer has.
    width: usize,
    factory: u64,
    /// `None` for one that can only be read.
    range: Option<RangeInclusive<u64>>,
}

const fn writable(name: &'static [u8; 2], width: usize, factory: u64, range: RangeInclusive<u64>) -> Setting {
    Setting { name, width, factory, range: Some(range) }
}

const fn fixed(name: &'static [u8; 2], width: usize, factory: u64) -> Setting {
    Setting { name, width, factory, range: None }
}

/// The settings of an S2C module, which has no `AO`. Encryption and association are not emulated, so they stay off.
const SETTINGS: [Setting; 16] = [
    writable(b"AP", 1, 0, 0..=2),
    writable(b"BD", 4, 3, 0..=BAUD_RATES.len() as u64 - 1),
    writable(b"CH", 1, 0x0C, 0x0B..=0x1A),
    writable(b"ID", 2, 0x3332, 0..=0xFFFF),
    writable(b"MY", 2, 0, 0..=0xFFFF),
    writable(b"MM", 1, 0, 0..=3),
    writable(b"DL", 4, 0, 0..=0xFFFF),
    writable(b"PL", 1, 4, 0..=4),
    writable(b"EE", 1, 0, 0..=0),
    writable(b"CE", 1, 0, 0..=0),
    writable(b"A1", 1, 0, 0..=0),
    fixed(b"VR", 2, 0x2003),
    fixed(b"HV", 2, 0x2E46),
    fixed(b"NP", 2, 110),
    fixed(b"SH", 4, 0),
    fixed(b"SL", 4, 0),
];

/// From this value of `MY` up, the module sends from its 64-bit address.
const NO_SHORT_ADDRESS: u64 = 0xFFFE;

#[derive(Clone, Debug)]
pub(super) struct Settings(BTreeMap<[u8; 2], u64>);

impl Settings {
    pub(super) fn new(eui64: u64, mode: Option<Mode>) -> Self {
        let own = [(*b"SH", eui64 >> 32), (*b"SL", eui64 & 0xFFFF_FFFF), (*b"AP", mode.map_or(0, |mode| mode as u64))];
        Self(SETTINGS.iter().map(|setting| (*setting.name, setting.factory)).chain(own).collect())
    }

    /// Gives a setting's bytes, or sets it and gives none. An error is an AT status.
    pub(super) fn access(&mut self, name: [u8; 2], value: Option<u64>) -> Result<Vec<u8>, u8> {
        let setting = SETTINGS.iter().find(|setting| *setting.name == name).ok_or(at_status::BAD_COMMAND)?;
        let Some(value) = value else { return Ok(self.get(&name).to_be_bytes()[8 - setting.width..].into()) };
        if !setting.range.as_ref().ok_or(at_status::ERROR)?.contains(&value) {
            return Err(at_status::BAD_VALUE);
        }
        self.0.insert(name, value);
        Ok(Vec::new())
    }

    pub(super) fn get(&self, name: &[u8; 2]) -> u64 {
        self.0.get(name).copied().unwrap_or_default()
    }

    pub(super) fn eui64(&self) -> u64 {
        self.get(b"SH") << 32 | self.get(b"SL")
    }

    /// `None` in transparent mode.
    pub(super) fn mode(&self) -> Option<Mode> {
        Mode::new(self.get(b"AP"))
    }

    pub(super) fn has_digi_header(&self) -> bool {
        matches!(self.get(b"MM"), 0 | 3)
    }

    pub(super) fn acknowledges(&self) -> bool {
        matches!(self.get(b"MM"), 0 | 2)
    }

    pub(super) fn address(&self) -> Address {
        match self.get(b"MY") {
            NO_SHORT_ADDRESS.. => Address::Extended(self.eui64()),
            short => Address::Short(short as u16),
        }
    }

    pub(super) fn transparent_destination(&self) -> u16 {
        self.get(b"DL") as u16
    }

    pub(super) fn tuning(&self) -> Tuning {
        let (channel, pan_id, address) = (self.get(b"CH") as u8, self.get(b"ID") as u16, self.get(b"MY") as u16);
        Tuning { channel, pan_id, address, receiving: true, promiscuous: false }
    }
}
