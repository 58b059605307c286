//! Why a radio is down. Each message gives the cause, then the remedy.

use crate::DongleKind;

/// Why a radio is down.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("channel {0} does not exist; choose one from 11 to 26")]
    BadChannel(u8),
    #[error("PAN id 0xFFFF means every network; choose another")]
    BroadcastPan,
    #[error("this XBee refuses channel {0}, as PRO modules do at the band's ends; choose one from 12 to 23")]
    ChannelRefused(u8),

    #[error("{0} does not exist; plug the dongle in, or find its name with `catchment radios`")]
    Missing(String),
    #[error("{0} is busy; stop the program that holds it (another gateway, a terminal, ModemManager)")]
    Busy(String),
    #[error(
        "permission denied on {path}; add this user to the port's group (sudo usermod -aG {group} $USER), then log in \
         again"
    )]
    Forbidden { path: String, group: String },
    #[error("{0} is closed to this container or service; pass it in with Docker's --device or systemd's DeviceAllow")]
    Sandboxed(String),
    #[error("{path} cannot be opened as a serial port ({cause}); check the path and the speed")]
    Unusable { path: String, cause: String },
    #[error("the port was lost ({0}); check that the dongle is plugged in")]
    Lost(String),

    #[error("cannot connect to {address} ({cause}); check the address, and that ser2net or its like runs there")]
    Unreachable { address: String, cause: String },
    #[error("the TCP link was dropped ({0}); check the network, and that no other client uses that port")]
    Dropped(String),
    #[error("the serial server hung up, saying {0:?}; check that its dongle is plugged in and has no other client")]
    TurnedAway(String),

    /// One way of reaching the dongle has failed. When all have, one of the next two says so.
    #[error("the dongle does not answer yet, and other settings are being tried; check its firmware if this lasts")]
    Silent,
    #[error("the dongle does not answer; check that it runs {}, and {}", firmware(.0.kind), .0.speed_remedy())]
    Unanswered(Sought),
    #[error(
        "the dongle speaks another protocol, so it has the wrong firmware or speed; flash {}, or {}",
        firmware(.0.kind),
        .0.speed_remedy()
    )]
    Unintelligible(Sought),
    #[error("the dongle has the wrong firmware: it {0}; flash the vendor's OpenThread RCP image")]
    WrongFirmware(String),
    #[error("the XBee has the wrong firmware: it {0}; flash Digi's 802.15.4 firmware with XCTU")]
    WrongXbeeFirmware(String),

    #[error("the dongle stopped answering; if this lasts, unplug it and plug it in again")]
    Stalled,
    #[error("the dongle's firmware restarted; if this happens often, check its power supply and cable")]
    Restarted,
    #[error("the line carries only noise; check the cable, and that no other program uses the port")]
    Noisy,
}

/// The dongle that a search did not find.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Sought {
    pub(crate) kind: Option<DongleKind>,
    pub(crate) over_tcp: bool,
}

impl Sought {
    fn speed_remedy(self) -> &'static str {
        match self {
            Self { over_tcp: true, .. } => "set the serial server to raw TCP at the dongle's speed",
            Self { kind: Some(_), .. } => "let `catchment radios PATH` find its speed and flow control",
            Self { kind: None, .. } => "give its speed with ?baud=… if that is an unusual one",
        }
    }
}

fn firmware(kind: Option<DongleKind>) -> &'static str {
    match kind {
        Some(DongleKind::Spinel) => "OpenThread RCP firmware",
        Some(DongleKind::Xbee) => "Digi's 802.15.4 firmware",
        None => "OpenThread RCP firmware (on an XBee, Digi's 802.15.4 firmware)",
    }
}
