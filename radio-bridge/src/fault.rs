//! Why a radio is down. Each message gives the cause, then the remedy.

/// Why a radio is down.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("channel {0} does not exist; choose one from 11 to 26")]
    BadChannel(u8),
    #[error("PAN id 0xFFFF means every network; choose another")]
    BroadcastPan,
    #[error("{0} does not exist; plug the dongle in, or look for its name in /dev/serial/by-id")]
    Missing(String),
    #[error("{0} is busy; stop the program that holds it (another gateway, a terminal, ModemManager)")]
    Busy(String),
    #[error("permission denied on {0}; add this user to the port's group (often dialout), then log in again")]
    Forbidden(String),
    #[error("{path} cannot be opened as a serial port ({cause}); check the path and the speed")]
    Unusable { path: String, cause: String },
    #[error("the port was lost ({0}); check that the dongle is plugged in")]
    Lost(String),
    #[error(
        "the dongle does not answer; check that it runs OpenThread RCP firmware, and set its speed and flow control \
         with ?baud=…&flow=…"
    )]
    Silent,
    #[error("the dongle stopped answering; if this lasts, unplug it and plug it in again")]
    Stalled,
    #[error("the dongle's firmware restarted; if this happens often, check its power supply and cable")]
    Restarted,
    #[error("the dongle's firmware {0}; flash the vendor's OpenThread RCP image")]
    WrongFirmware(String),
}
