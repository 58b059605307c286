//! Spinel's numbers, under the names that its specification gives them.

#![allow(missing_docs)]

pub mod command {
    pub const NOOP: u32 = 0;
    pub const RESET: u32 = 1;
    pub const GET: u32 = 2;
    pub const SET: u32 = 3;
    pub const VALUE_IS: u32 = 6;

    /// The argument of `RESET` that restarts the radio stack alone, so that a USB port stays in place.
    pub const RESET_STACK: u8 = 2;
}

pub mod property {
    pub const LAST_STATUS: u32 = 0x00;
    pub const PROTOCOL_VERSION: u32 = 0x01;
    pub const NCP_VERSION: u32 = 0x02;
    pub const INTERFACE_TYPE: u32 = 0x03;
    pub const CAPS: u32 = 0x05;
    pub const HWADDR: u32 = 0x08;
    pub const PHY_ENABLED: u32 = 0x20;
    pub const PHY_CHAN: u32 = 0x21;
    pub const PHY_CHAN_SUPPORTED: u32 = 0x22;
    pub const PHY_TX_POWER: u32 = 0x25;
    pub const MAC_SCAN_STATE: u32 = 0x30;
    pub const MAC_SCAN_MASK: u32 = 0x31;
    pub const MAC_SCAN_PERIOD: u32 = 0x32;
    pub const MAC_LADDR: u32 = 0x34;
    pub const MAC_SADDR: u32 = 0x35;
    pub const MAC_PANID: u32 = 0x36;
    pub const MAC_RAW_STREAM_ENABLED: u32 = 0x37;
    pub const MAC_PROMISCUOUS_MODE: u32 = 0x38;
    pub const MAC_ENERGY_SCAN_RESULT: u32 = 0x39;
    pub const STREAM_DEBUG: u32 = 0x70;
    pub const STREAM_RAW: u32 = 0x71;
    pub const RCP_API_VERSION: u32 = 0xB0;
    pub const RCP_MIN_HOST_API_VERSION: u32 = 0xB1;
    pub const RADIO_CAPS: u32 = 0x120B;
    pub const MAC_SRC_MATCH_ENABLED: u32 = 0x1303;
}

pub mod status {
    use std::ops::RangeInclusive;

    pub const OK: u32 = 0;
    pub const FAILURE: u32 = 1;
    pub const INVALID_ARGUMENT: u32 = 3;
    pub const INVALID_STATE: u32 = 4;
    pub const INVALID_COMMAND: u32 = 5;
    pub const PARSE_ERROR: u32 = 9;
    pub const PROP_NOT_FOUND: u32 = 13;
    pub const NO_ACK: u32 = 17;
    pub const CCA_FAILURE: u32 = 18;
    pub const RESET_POWER_ON: u32 = 112;
    /// The firmware has started. The code does not tell who caused it.
    pub const RESET: RangeInclusive<u32> = RESET_POWER_ON..=127;
}

pub mod capability {
    pub const RCP_API_VERSION: u32 = 64;
    pub const RCP_MIN_HOST_API_VERSION: u32 = 65;
    pub const MAC_RAW: u32 = 513;
}
