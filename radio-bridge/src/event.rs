//! What a radio tells its owner.

use catchment_protocol::{Destination, Frame, Instant, NodeId, Reception, TransmitOutcome, mac::Refusal};

use crate::{
    RadioSettings,
    mac::{self, DataFrame},
};

/// What a [`Radio`](crate::Radio) tells its owner.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RadioEvent {
    /// The dongle is set up and listening.
    Up {
        /// The firmware's own name and version.
        firmware: String,
    },
    /// The dongle cannot be used, and is being retried. Told again only when the reason changes.
    Down {
        /// The cause and the remedy, for people.
        reason: String,
    },
    /// A frame for this station, or for all.
    Received(Received),
    /// A frame was skipped.
    Rejected(FrameFault),
    /// A transmit has ended.
    Sent(TransmitOutcome),
}

/// A frame from the air. Nothing vouches for it yet, and it may be a duplicate.
#[derive(Clone, Debug)]
pub struct Received {
    source: NodeId,
    destination: Destination,
    payload: Vec<u8>,
    /// When the radio's task read it from the port. Drivers read no clock, so they leave it unset.
    pub(crate) read_at: Option<std::time::Instant>,
    /// The signal's strength, where the dongle measured it.
    pub rssi_dbm: Option<i8>,
}

/// Two copies of a frame are equal, whenever each was read.
impl PartialEq for Received {
    fn eq(&self, other: &Self) -> bool {
        (self.frame(), self.rssi_dbm) == (other.frame(), other.rssi_dbm)
    }
}

impl Received {
    /// The frame, as the protocol takes it.
    pub fn frame(&self) -> Frame<'_> {
        Frame { source: self.source, destination: self.destination, payload: &self.payload }
    }

    /// The frame with its strength and the time at which it was read, on a station's clock that shows `now`.
    pub fn reception(&self, now: Instant) -> Reception<'_> {
        let waited_ms = self.read_at.map_or(0, |at| at.elapsed().as_millis().try_into().unwrap_or(i64::MAX));
        Reception::new(self.frame(), now - waited_ms).with_rssi(self.rssi_dbm)
    }

    /// Reads a MAC frame without its FCS, and checks that it is for this station.
    pub(crate) fn from_mac(bytes: &[u8], rssi_dbm: Option<i8>, settings: &RadioSettings) -> Result<Self, FrameFault> {
        let Frame { source, destination, payload } = settings.endpoint().accept(&DataFrame::parse(bytes)?)?;
        Ok(Self { source, destination, payload: payload.to_vec(), read_at: None, rssi_dbm })
    }
}

/// Why a frame was skipped before it reached the protocol.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum FrameFault {
    /// Damaged between the dongle and the host.
    SerialDamaged,
    /// Whole, but not a message of the dongle's protocol.
    SerialMalformed,
    /// The dongle says that it received the frame badly.
    RadioError,
    /// Too short or too long for an 802.15.4 frame.
    MacLength,
    /// A beacon, an acknowledgement or a MAC command.
    MacNotData,
    /// Uses MAC security or a later frame version, as Thread does.
    MacUnsupported,
    /// Its addresses are not node ids.
    MacAddressing,
    /// From or for another network.
    OtherPan,
    /// For another station.
    OtherDestination,
    /// Dropped because the radio's owner had fallen behind.
    Overflow,
}

impl FrameFault {
    /// Every fault, so that metrics can start at zero.
    pub const ALL: &'static [Self] = &[
        Self::SerialDamaged,
        Self::SerialMalformed,
        Self::RadioError,
        Self::MacLength,
        Self::MacNotData,
        Self::MacUnsupported,
        Self::MacAddressing,
        Self::OtherPan,
        Self::OtherDestination,
        Self::Overflow,
    ];

    /// A stable name for metrics.
    pub const fn label(self) -> &'static str {
        match self {
            Self::SerialDamaged => "serial_damaged",
            Self::SerialMalformed => "serial_malformed",
            Self::RadioError => "radio_error",
            Self::MacLength => "mac_length",
            Self::MacNotData => "mac_not_data",
            Self::MacUnsupported => "mac_unsupported",
            Self::MacAddressing => "mac_addressing",
            Self::OtherPan => "other_pan",
            Self::OtherDestination => "other_destination",
            Self::Overflow => "overflow",
        }
    }
}

impl From<mac::Error> for FrameFault {
    fn from(error: mac::Error) -> Self {
        match error {
            mac::Error::Truncated | mac::Error::TooLong => Self::MacLength,
            mac::Error::NotData => Self::MacNotData,
            mac::Error::Secured | mac::Error::Version => Self::MacUnsupported,
            _ => Self::MacAddressing,
        }
    }
}

impl From<Refusal> for FrameFault {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::OtherPan => Self::OtherPan,
            Refusal::OtherDestination => Self::OtherDestination,
            _ => Self::MacAddressing,
        }
    }
}
