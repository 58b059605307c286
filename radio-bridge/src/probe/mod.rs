//! Finding out what is on a port.

mod known;
mod plan;
mod zigbee;

pub(crate) use self::{
    plan::{Attempt, Protocol, plan},
    zigbee::ZigbeeDetector,
};
use crate::{Connection, Radio, RadioEvent, RadioUrl};

/// A dongle that Catchment can use.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Probed {
    /// How it is reached.
    pub connection: Connection,
    /// The firmware's own name and version.
    pub firmware: String,
}

/// Why no usable dongle was found. The message gives the remedy.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct ProbeError(String);

/// Tries once each setting that the URL leaves open, which takes half a minute if nothing answers.
///
/// This writes to the port and restarts a dongle's radio, so it is only for ports that are meant to hold one.
pub async fn probe(url: RadioUrl) -> Result<Probed, ProbeError> {
    let mut radio = Radio::start(url, None);
    let result = loop {
        match (radio.next_event().await, radio.connection()) {
            (RadioEvent::Up { firmware }, Some(connection)) => break Ok(Probed { connection, firmware }),
            (RadioEvent::Down { reason }, _) => break Err(ProbeError(reason)),
            _ => {}
        }
    };
    radio.close().await;
    result
}
