//! The API frames of the 802.15.4 firmware. All fields are big-endian.

use super::framing::{self, Mode};

/// The status of an AT command.
#[allow(missing_docs)]
pub mod at_status {
    pub const OK: u8 = 0;
    pub const ERROR: u8 = 1;
    pub const BAD_COMMAND: u8 = 2;
    pub const BAD_VALUE: u8 = 3;
}

/// How a transmit ended.
#[allow(missing_docs)]
pub mod transmit_status {
    pub const OK: u8 = 0;
    pub const NO_ACK: u8 = 1;
    pub const CCA_FAILURE: u8 = 2;
    pub const PURGED: u8 = 3;
    pub const TOO_LARGE: u8 = 0x74;
}

/// The bits of a frame's options.
pub mod option {
    /// In a transmit: ask for no MAC acknowledgement.
    pub const NO_ACK: u8 = 0x01;
    /// In a received frame: it was for every address.
    pub const BROADCAST: u8 = 0x02;
    /// In both: for every PAN.
    pub const BROADCAST_PAN: u8 = 0x04;
}

const TRANSMIT_64: u8 = 0x00;
const TRANSMIT_16: u8 = 0x01;
const AT: u8 = 0x08;
const AT_QUEUED: u8 = 0x09;
const TRANSMIT: u8 = 0x10;
const RECEIVED_64: u8 = 0x80;
const RECEIVED_16: u8 = 0x81;
const AT_ANSWER: u8 = 0x88;
const TRANSMIT_STATUS: u8 = 0x89;
const MODEM_STATUS: u8 = 0x8A;
const EXTENDED_STATUS: u8 = 0x8B;
const RECEIVED: u8 = 0x90;

/// An API frame. `id` pairs an answer with its request, and 0 asks for none. `loss_db` is the RSSI without its sign.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[allow(missing_docs)]
pub enum Frame<'a> {
    /// Sets a setting, or with no value reads it. A queued one takes effect with the next that is not.
    At {
        id: u8,
        queued: bool,
        command: [u8; 2],
        value: &'a [u8],
    },
    AtAnswer {
        id: u8,
        command: [u8; 2],
        status: u8,
        value: &'a [u8],
    },
    Transmit16 {
        id: u8,
        destination: u16,
        options: u8,
        payload: &'a [u8],
    },
    Transmit64 {
        id: u8,
        destination: u64,
        options: u8,
        payload: &'a [u8],
    },
    TransmitStatus {
        id: u8,
        status: u8,
    },
    Received16 {
        source: u16,
        loss_db: u8,
        options: u8,
        payload: &'a [u8],
    },
    Received64 {
        source: u64,
        loss_db: u8,
        options: u8,
        payload: &'a [u8],
    },
    ModemStatus(u8),
    /// XBee 3 alone has this and the next two.
    Transmit {
        id: u8,
        long: u64,
        short: u16,
        radius: u8,
        options: u8,
        payload: &'a [u8],
    },
    ExtendedStatus {
        id: u8,
        short: u16,
        retries: u8,
        status: u8,
        discovery: u8,
    },
    Received {
        long: u64,
        short: u16,
        options: u8,
        payload: &'a [u8],
    },
    /// A type that Catchment has no use for.
    Other {
        kind: u8,
        data: &'a [u8],
    },
}

impl<'a> Frame<'a> {
    /// Reads a frame's data. `None` means that it is cut short.
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        let mut f = Fields(data);
        Some(match f.u8()? {
            kind @ (AT | AT_QUEUED) => Self::At { id: f.u8()?, queued: kind != AT, command: f.take()?, value: f.0 },
            AT_ANSWER => Self::AtAnswer { id: f.u8()?, command: f.take()?, status: f.u8()?, value: f.0 },
            TRANSMIT_16 => Self::Transmit16 { id: f.u8()?, destination: f.u16()?, options: f.u8()?, payload: f.0 },
            TRANSMIT_64 => Self::Transmit64 { id: f.u8()?, destination: f.u64()?, options: f.u8()?, payload: f.0 },
            TRANSMIT_STATUS => Self::TransmitStatus { id: f.u8()?, status: f.u8()? },
            RECEIVED_16 => Self::Received16 { source: f.u16()?, loss_db: f.u8()?, options: f.u8()?, payload: f.0 },
            RECEIVED_64 => Self::Received64 { source: f.u64()?, loss_db: f.u8()?, options: f.u8()?, payload: f.0 },
            MODEM_STATUS => Self::ModemStatus(f.u8()?),
            TRANSMIT => {
                let (id, long, short, [radius, options]) = (f.u8()?, f.u64()?, f.u16()?, f.take()?);
                Self::Transmit { id, long, short, radius, options, payload: f.0 }
            }
            EXTENDED_STATUS => {
                let (id, short, [retries, status, discovery]) = (f.u8()?, f.u16()?, f.take()?);
                Self::ExtendedStatus { id, short, retries, status, discovery }
            }
            RECEIVED => Self::Received { long: f.u64()?, short: f.u16()?, options: f.u8()?, payload: f.0 },
            kind => Self::Other { kind, data: f.0 },
        })
    }

    /// Appends the frame to `out`, framed for the serial line.
    pub fn emit(&self, mode: Mode, out: &mut Vec<u8>) {
        let data = match *self {
            Self::At { id, queued, command, value } => {
                [&[if queued { AT_QUEUED } else { AT }, id], &command, value].concat()
            }
            Self::AtAnswer { id, command, status, value } => {
                [&[AT_ANSWER, id][..], &command, &[status], value].concat()
            }
            Self::Transmit16 { id, destination, options, payload } => {
                [&[TRANSMIT_16, id][..], &destination.to_be_bytes(), &[options], payload].concat()
            }
            Self::Transmit64 { id, destination, options, payload } => {
                [&[TRANSMIT_64, id][..], &destination.to_be_bytes(), &[options], payload].concat()
            }
            Self::TransmitStatus { id, status } => vec![TRANSMIT_STATUS, id, status],
            Self::Received16 { source, loss_db, options, payload } => {
                [&[RECEIVED_16][..], &source.to_be_bytes(), &[loss_db, options], payload].concat()
            }
            Self::Received64 { source, loss_db, options, payload } => {
                [&[RECEIVED_64][..], &source.to_be_bytes(), &[loss_db, options], payload].concat()
            }
            Self::ModemStatus(status) => vec![MODEM_STATUS, status],
            Self::Transmit { id, long, short, radius, options, payload } => {
                [&[TRANSMIT, id][..], &long.to_be_bytes(), &short.to_be_bytes(), &[radius, options], payload].concat()
            }
            Self::ExtendedStatus { id, short, retries, status, discovery } => {
                [&[EXTENDED_STATUS, id][..], &short.to_be_bytes(), &[retries, status, discovery]].concat()
            }
            Self::Received { long, short, options, payload } => {
                [&[RECEIVED][..], &long.to_be_bytes(), &short.to_be_bytes(), &[options], payload].concat()
            }
            Self::Other { kind, data } => [&[kind], data].concat(),
        };
        framing::encode(mode, &data, out);
    }
}

/// The value of a setting, which may come with or without leading zeros.
pub fn number(value: &[u8]) -> Option<u64> {
    (1..=8).contains(&value.len()).then(|| value.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
}

struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn u8(&mut self) -> Option<u8> {
        self.take().map(u8::from_be_bytes)
    }

    fn u16(&mut self) -> Option<u16> {
        self.take().map(u16::from_be_bytes)
    }

    fn u64(&mut self) -> Option<u64> {
        self.take().map(u64::from_be_bytes)
    }
}
