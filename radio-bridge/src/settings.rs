//! Where on the air a radio works.

use catchment_protocol::NodeId;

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

impl RadioSettings {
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
