//! What a radio has done: frames, and time in each state.

use std::array;
use std::ops::Sub;

use catchment_protocol::{FrameClass, Routing};

use crate::agenda::Micros;

/// The part of the stack that a frame is counted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FrameOwner {
    Scheme(Routing),
    Baseline,
    /// What all schemes share, such as the spreading of interests.
    Shared,
}

impl FrameOwner {
    const COUNT: usize = Routing::ALL.len() + 2;

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Routing::ALL.iter().copied().map(Self::Scheme).chain([Self::Baseline, Self::Shared])
    }

    fn index(self) -> usize {
        Self::all().position(|owner| owner == self).unwrap_or(Self::COUNT - 1)
    }
}

/// What a frame is for. It affects only the counts, never whether the frame arrives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Purpose {
    pub(crate) class: FrameClass,
    pub(crate) owner: FrameOwner,
    /// A short address. `None`: everyone whose address filter lets the frame through.
    pub(crate) meant_for: Option<u16>,
}

impl Purpose {
    /// For frames whose contents the simulator does not know.
    pub(crate) const UNKNOWN: Self = Self { class: FrameClass::Control, owner: FrameOwner::Shared, meant_for: None };
}

/// Running totals since the start. Subtract two to get a window's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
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
    /// The times that a timed radio came on.
    pub(crate) starts: u64,
    pub(crate) sending: Micros,
    pub(crate) receiving: Micros,
    pub(crate) idle: Micros,
    /// What its frames have cost, where energy goes by the bit.
    pub(crate) sent_j: f64,
    pub(crate) read_j: f64,
    /// The frames sent, by owner and class. A MAC acknowledgement counts for the owner of the frame that it answers.
    sent_for: [[u64; 3]; FrameOwner::COUNT],
}

impl Usage {
    pub(super) fn charge(&mut self, owner: FrameOwner, class: FrameClass) {
        self.sent_for[owner.index()][class as usize] += 1;
    }

    pub(crate) fn sent_for(&self, owner: FrameOwner, class: FrameClass) -> u64 {
        self.sent_for[owner.index()][class as usize]
    }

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
            starts: self.starts - earlier.starts,
            sending: self.sending - earlier.sending,
            receiving: self.receiving - earlier.receiving,
            idle: self.idle - earlier.idle,
            sent_j: self.sent_j - earlier.sent_j,
            read_j: self.read_j - earlier.read_j,
            sent_for: array::from_fn(|owner| {
                array::from_fn(|class| self.sent_for[owner][class] - earlier.sent_for[owner][class])
            }),
        }
    }
}
