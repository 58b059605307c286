//! How a dongle was reached.

use std::fmt;

use crate::RadioUrl;

/// The protocol that a dongle speaks to its host.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum DongleKind {
    /// OpenThread's RCP firmware.
    Spinel,
    /// Digi's 802.15.4 firmware, in API mode 1 or 2.
    Xbee,
}

/// Writes the scheme of this kind's URLs.
impl fmt::Display for DongleKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Spinel => "spinel",
            Self::Xbee => "xbee",
        })
    }
}

/// The settings of a serial line. The rest is always 8N1, without XON/XOFF.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub struct Line {
    /// Bits a second.
    pub baud: u32,
    /// Whether RTS and CTS control the flow.
    pub rts_cts: bool,
    /// Whether DTR and RTS are asserted. They go together, for one alone resets Sonoff and ESP32 boards.
    pub dtr_rts: bool,
}

impl Line {
    /// No flow control, and both lines asserted, as the system leaves them. Nordic's dongle is silent without DTR.
    pub(crate) const fn plain(baud: u32) -> Self {
        Self { baud, rts_cts: false, dtr_rts: true }
    }

    pub(crate) const fn with_flow_control(baud: u32) -> Self {
        Self { rts_cts: true, ..Self::plain(baud) }
    }

    /// The value of a URL's option `flow`.
    pub const fn flow(&self) -> &'static str {
        flow_word(self.rts_cts)
    }
}

pub(crate) const fn flow_word(rts_cts: bool) -> &'static str {
    if rts_cts { "rtscts" } else { "none" }
}

/// What was found at a [`RadioUrl`].
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Connection {
    /// The kind of dongle.
    pub kind: DongleKind,
    /// The serial line, or `None` over TCP.
    pub line: Option<Line>,
    /// A URL that reaches the dongle at once, by its stable name if it has one.
    pub url: RadioUrl,
}
