//! The node on a board whose radio keeps time, as a node that sleeps needs.
//!
//! Like the protocol's `device`, which documents the timing, this module may change in any release.

use catchment_protocol::{
    Settings,
    device::{Ticks, aes::AesBlock},
};
use embedded_storage::nor_flash::NorFlash;

pub use crate::clock::{now, sleep_until};
use crate::{FrameBuffer, Sensors, node_loop};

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

/// Runs the node for ever, asleep or awake as its settings say. `entropy` must be fresh at each boot.
///
/// The flash must have an nRF52840's layout. The watchdog is fed between actions, so up to `LONGEST_ACTION` apart.
///
/// # Panics
/// If [`Sensors::NAMES`] breaks its limits, or when called twice.
pub async fn run<S: Sensors>(
    settings: &Settings,
    entropy: [u8; 16],
    radio: &mut impl TimedRadio,
    sensors: &mut S,
    mut flash: impl NorFlash,
    aes: Option<AesBlock>,
    feed_watchdog: impl FnMut(),
) -> ! {
    let device = node_loop::boot::<S>(settings, entropy, &mut flash);
    if let Some(aes) = aes {
        device.use_aes(&settings.provision.key, aes);
    }
    node_loop::run(device, settings, radio, sensors, &mut flash, feed_watchdog).await
}
