//! How a radio is doing, for the API and the metrics.

use std::collections::BTreeMap;

use catchment_protocol::Reject;
use catchment_radio_bridge::{Capture, Connection, FrameFault, RadioSettings, RadioUrl};
use jiff::Timestamp;

/// One radio's state. Counters run from the start of the process.
#[derive(Clone, Debug)]
pub(crate) struct RadioStatus {
    pub(crate) url: RadioUrl,
    pub(crate) settings: RadioSettings,
    /// Why it is down, or `None` while it is up.
    pub(crate) fault: Option<String>,
    /// When it last came up or went down.
    pub(crate) since: Timestamp,
    pub(crate) firmware: Option<String>,
    /// How it was reached when it last came up.
    pub(crate) connection: Option<Connection>,
    pub(crate) capture: Capture,
    /// How often it has come up.
    pub(crate) connections: u64,
    pub(crate) received: u64,
    pub(crate) sent: u64,
    /// Frames that never went out, for a busy channel or a lost dongle.
    pub(crate) unsent: u64,
    pub(crate) rejected: BTreeMap<&'static str, u64>,
    /// Messages in authentic packets that this release does not know, and skipped.
    pub(crate) skipped_messages: u64,
}

impl RadioStatus {
    pub(super) fn new(url: RadioUrl, settings: RadioSettings, capture: Capture, now: Timestamp) -> Self {
        Self {
            url,
            settings,
            fault: Some("the dongle is being set up".to_owned()),
            since: now,
            firmware: None,
            connection: None,
            capture,
            connections: 0,
            received: 0,
            sent: 0,
            unsent: 0,
            rejected: BTreeMap::new(),
            skipped_messages: 0,
        }
    }
}

/// Every reason for which a frame can be skipped.
pub(crate) fn reject_reasons() -> impl Iterator<Item = &'static str> {
    FrameFault::ALL.iter().map(|fault| fault.label()).chain(Reject::ALL.iter().map(|reject| reject.label()))
}
