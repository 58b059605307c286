//! The node on a board whose radio keeps time, as a node that sleeps needs.
//!
//! Like the protocol's `device`, which documents the timing, this module may change in any release.

use catchment_protocol::{
    Settings,
    device::{Device, Ticks},
};
use embedded_storage::nor_flash::NorFlash;

use crate::{FrameBuffer, Sensors, node_loop};
pub use crate::{
    clock::{now, sleep_until},
    node_loop::run,
};

/// A radio that carries out a device's actions to the tick, and is off between them. No future of it is dropped
/// before its end.
pub trait TimedRadio {
    /// Carries out `Action::Listen`, and puts what it hears into `frame`.
    async fn listen(&mut self, from: Ticks, until: Ticks, frame: &mut FrameBuffer) -> Option<Arrival>;

    /// Carries out `Action::Send`, and tells whether the frame was sent.
    async fn send(&mut self, at: Ticks, frame: &[u8], assess: bool) -> bool;

    /// Turns off whatever still runs from the last action, such as the crystal.
    fn power_down(&mut self);
}

/// How a frame arrived.
#[derive(Debug, Clone, Copy)]
pub struct Arrival {
    /// The tick in which its preamble began.
    pub began: Ticks,
    /// Its strength, if the radio measures that.
    pub rssi_dbm: Option<i8>,
}

/// Boots the node, asleep or awake as its settings say, and passes it to `then`, which should block on [`run`].
///
/// `entropy` must be fresh at each boot, and the flash must have an nRF52840's layout.
///
/// # Panics
/// If [`Sensors::NAMES`] breaks its limits, or if `then` returns.
pub fn boot<S: Sensors, F: NorFlash>(
    settings: &Settings,
    entropy: [u8; 16],
    flash: &mut F,
    then: impl FnOnce(&mut Device, &mut F),
) -> ! {
    _ = Device::boot_then(settings, entropy, &node_loop::attributes::<S>(), flash, now(), then);
    panic!("the node has stopped")
}
