//! What a radio has done: frames, and time in each state.

use std::ops::Sub;

use catchment_protocol::FrameClass;

use crate::agenda::Micros;

/// What a frame is for. It affects the counts alone, never the frame's fate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Purpose {
    pub(crate) class: FrameClass,
    /// A short address. `None`: everyone whose address filter lets the frame through.
    pub(crate) meant_for: Option<u16>,
}

impl Purpose {
    /// For frames whose contents the simulator does not know.
    pub(crate) const UNKNOWN: Self = Self { class: FrameClass::Control, meant_for: None };
}

/// Running totals since the start. Subtract two to get a window's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Usage {
    pub(crate) data: u64,
    /// The protocol's acknowledgements.
    pub(crate) acks: u64,
    pub(crate) mac_acks: u64,
    pub(crate) control: u64,
    pub(crate) received: u64,
    pub(crate) overheard: u64,
    /// Frames strong enough to read that another frame, or the radio's own sending, spoilt.
    pub(crate) collided: u64,
    /// Transmissions given up because the channel stayed busy.
    pub(crate) channel_busy: u64,
    pub(crate) sending: Micros,
    pub(crate) receiving: Micros,
    pub(crate) idle: Micros,
}

impl Usage {
    pub(crate) fn sent(&self) -> u64 {
        self.data + self.acks + self.mac_acks + self.control
    }
}

impl Sub for Usage {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            data: self.data - earlier.data,
            acks: self.acks - earlier.acks,
            mac_acks: self.mac_acks - earlier.mac_acks,
            control: self.control - earlier.control,
            received: self.received - earlier.received,
            overheard: self.overheard - earlier.overheard,
            collided: self.collided - earlier.collided,
            channel_busy: self.channel_busy - earlier.channel_busy,
            sending: self.sending - earlier.sending,
            receiving: self.receiving - earlier.receiving,
            idle: self.idle - earlier.idle,
        }
    }
}
