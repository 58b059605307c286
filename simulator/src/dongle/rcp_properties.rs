//! The Spinel properties of the emulated RCP. Errors are Spinel statuses.

use catchment_radio_bridge::{
    mac,
    spinel::{Reader, property, put_packed, status},
};

/// The value of `MAC_SCAN_STATE` during an energy scan.
pub(super) const SCAN_ENERGY: u8 = 2;

/// The version text says that the radio is simulated, so that operators can see it. All else imitates the real
/// firmware.
const VERSION: &str = concat!("CATCHMENT/", env!("CARGO_PKG_VERSION"), "; SIMULATED RCP\0");
const PROTOCOL_VERSION: [u32; 2] = [4, 3];
const INTERFACE_THREAD: u32 = 3;
/// Counters, unsolicited updates, 2.4 GHz O-QPSK, an RCP build, raw frames, and the two API version properties.
const CAPS: [u32; 7] = [5, 12, 24, 34, 513, 64, 65];
const RCP_API: u32 = 11;
const MIN_HOST_API: u32 = 4;
/// The radio claims every capability: acknowledgement time-outs, energy scans, retries, CSMA and more.
const RADIO_CAPS: u32 = 0x7F;
const NO_SHORT_ADDRESS: u16 = 0xFFFE;

#[derive(Debug, Default)]
pub(super) struct Properties {
    pub(super) eui64: u64,
    pub(super) phy_enabled: bool,
    pub(super) channel: u8,
    pub(super) pan_id: u16,
    pub(super) short_address: u16,
    pub(super) extended_address: u64,
    pub(super) raw_stream: bool,
    pub(super) promiscuous: u8,
    pub(super) source_match: bool,
    pub(super) scan_state: u8,
    pub(super) scan_channels: Vec<u8>,
    pub(super) scan_period_ms: u16,
    tx_power: u8,
}

impl Properties {
    /// The properties after a reset.
    pub(super) fn new(eui64: u64) -> Self {
        let channel = *mac::CHANNELS.start();
        Self { eui64, channel, pan_id: mac::BROADCAST, short_address: NO_SHORT_ADDRESS, ..Self::default() }
    }

    pub(super) fn get(&self, property: u32) -> Result<Vec<u8>, u32> {
        Ok(match property {
            property::PROTOCOL_VERSION => packed(&PROTOCOL_VERSION),
            property::NCP_VERSION => VERSION.into(),
            property::INTERFACE_TYPE => packed(&[INTERFACE_THREAD]),
            property::CAPS => packed(&CAPS),
            property::RCP_API_VERSION => packed(&[RCP_API]),
            property::RCP_MIN_HOST_API_VERSION => packed(&[MIN_HOST_API]),
            property::RADIO_CAPS => packed(&[RADIO_CAPS]),
            property::HWADDR => self.eui64.to_be_bytes().into(),
            property::PHY_CHAN_SUPPORTED => mac::CHANNELS.collect(),
            property::PHY_ENABLED => vec![self.phy_enabled.into()],
            property::PHY_CHAN => vec![self.channel],
            property::PHY_TX_POWER => vec![self.tx_power],
            property::MAC_PANID => self.pan_id.to_le_bytes().into(),
            property::MAC_SADDR => self.short_address.to_le_bytes().into(),
            property::MAC_LADDR => self.extended_address.to_be_bytes().into(),
            property::MAC_RAW_STREAM_ENABLED => vec![self.raw_stream.into()],
            property::MAC_PROMISCUOUS_MODE => vec![self.promiscuous],
            property::MAC_SRC_MATCH_ENABLED => vec![self.source_match.into()],
            property::MAC_SCAN_STATE => vec![self.scan_state],
            property::MAC_SCAN_MASK => self.scan_channels.clone(),
            property::MAC_SCAN_PERIOD => self.scan_period_ms.to_le_bytes().into(),
            _ => return Err(status::PROP_NOT_FOUND),
        })
    }

    pub(super) fn set(&mut self, property: u32, value: &[u8]) -> Result<(), u32> {
        let byte = || Reader(value).u8().ok_or(status::PARSE_ERROR);
        let word = || Reader(value).u16().ok_or(status::PARSE_ERROR);
        let flag = || byte().and_then(|byte| if byte <= 1 { Ok(byte == 1) } else { Err(status::PARSE_ERROR) });
        match property {
            property::PHY_CHAN
            | property::MAC_PANID
            | property::MAC_SADDR
            | property::MAC_LADDR
            | property::MAC_RAW_STREAM_ENABLED
            | property::MAC_SCAN_STATE
                if !self.phy_enabled =>
            {
                return Err(status::INVALID_STATE);
            }
            property::PHY_ENABLED => self.phy_enabled = flag()?,
            // The channel is not checked against the band.
            property::PHY_CHAN => self.channel = byte()?,
            property::PHY_TX_POWER => self.tx_power = byte()?,
            property::MAC_PANID => self.pan_id = word()?,
            property::MAC_SADDR => self.short_address = word()?,
            property::MAC_LADDR => {
                self.extended_address = u64::from_be_bytes(Reader(value).array().ok_or(status::PARSE_ERROR)?);
            }
            property::MAC_RAW_STREAM_ENABLED => self.raw_stream = flag()?,
            property::MAC_PROMISCUOUS_MODE => self.promiscuous = byte()?,
            property::MAC_SRC_MATCH_ENABLED => self.source_match = flag()?,
            property::MAC_SCAN_MASK => self.scan_channels = value.into(),
            property::MAC_SCAN_PERIOD => self.scan_period_ms = word()?,
            property::MAC_SCAN_STATE => {
                self.scan_state = match (byte()?, self.scan_channels.len()) {
                    (state @ 0, _) | (state @ SCAN_ENERGY, 1) => state,
                    _ => return Err(status::INVALID_ARGUMENT),
                }
            }
            _ => return Err(status::PROP_NOT_FOUND),
        }
        Ok(())
    }
}

fn packed(numbers: &[u32]) -> Vec<u8> {
    let mut bytes = Vec::new();
    numbers.iter().for_each(|number| put_packed(*number, &mut bytes));
    bytes
}
