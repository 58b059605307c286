//! Where on the air a radio works.

use catchment_protocol::{NodeId, mac::Endpoint};

use crate::{fault::Fault, mac};

/// Where on the air a radio works. Every station of a network has the same channel and PAN id.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct RadioSettings {
    /// One of [`mac::CHANNELS`].
    pub channel: u8,
    /// Anything but [`mac::BROADCAST`].
    pub pan_id: u16,
    /// The station's short address.
    pub address: NodeId,
}

/// All that a [`Radio`](crate::Radio) is set up with. Unlike [`RadioSettings`], it may gain fields.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct RadioConfig {
    /// Where on the air the radio works.
    pub settings: RadioSettings,
}

impl RadioConfig {
    /// These settings, and the default for all else.
    pub fn new(settings: RadioSettings) -> Self {
        Self { settings }
    }
}

impl RadioSettings {
    pub(crate) fn endpoint(&self) -> Endpoint {
        Endpoint::new(self.pan_id, self.address)
    }

    /// Firmware accepts settings that cannot work, so they are checked here.
    pub(crate) fn check(&self) -> Result<(), Fault> {
        if !mac::CHANNELS.contains(&self.channel) {
            return Err(Fault::BadChannel(self.channel));
        }
        if self.pan_id == mac::BROADCAST {
            return Err(Fault::BroadcastPan);
        }
        Ok(())
    }
}
