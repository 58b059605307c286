//! The time that frames take between a sink's dongle and its gateway.

use catchment_radio_bridge::{Connection, DongleKind};

/// A start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: f64 = 10.0;
/// Both protocols send a few of the 256 values as two bytes, and encrypted bytes are evenly spread.
const ESCAPING: f64 = 1.02;
const FULL_SEND_BYTES: f64 = catchment_protocol::MAX_PACKET as f64;
const ACK_BYTES: f64 = 24.0;

/// The bytes that a dongle's protocol adds.
struct Framing {
    to_received: f64,
    to_sent: f64,
    /// The dongle's report on a packet that it has sent.
    report: f64,
}

/// Spinel carries the MAC header and the signal's strength and time, and reports the MAC's acknowledgement in full.
const SPINEL: Framing = Framing { to_received: 46.0, to_sent: 24.0, report: 43.0 };
const XBEE: Framing = Framing { to_received: 9.0, to_sent: 9.0, report: 7.0 };

/// How long a full SEND and its ACK take on the line, in each direction.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SerialLine {
    pub(super) inward_seconds: f64,
    pub(super) outward_seconds: f64,
}

impl SerialLine {
    /// `None` over TCP, where the speed is not known.
    pub(crate) fn of(connection: &Connection) -> Option<Self> {
        Some(Self::new(connection.kind, connection.line?.baud))
    }

    pub(super) fn new(kind: DongleKind, baud: u32) -> Self {
        let framing = if kind == DongleKind::Xbee { XBEE } else { SPINEL };
        let seconds_per_byte = ESCAPING * BITS_PER_BYTE / f64::from(baud.max(1));
        Self {
            inward_seconds: (FULL_SEND_BYTES + framing.to_received + framing.report) * seconds_per_byte,
            outward_seconds: (ACK_BYTES + framing.to_sent) * seconds_per_byte,
        }
    }
}
