//! Catchment's node on a microcontroller, apart from the board. A board supplies a [`Radio`], [`Sensors`], flash,
//! random bytes and a watchdog, and calls [`run`].
//!
//! ```text
//! Sensors → Node (catchment-protocol) ⇄ Access (addresses, CSMA, MAC acknowledgements) ⇄ Radio
//!             └→ Counters → flash
//! ```

// `inline(never)` keeps a function's stack out of the main loop's frame, which lies under every other call.
#![no_std]
// One thread polls all futures, so none needs to be `Send`.
#![allow(async_fn_in_trait)]

#[cfg(test)]
extern crate std;

mod access;
mod counters;
// The gateway's own codec, of which a node needs only a part.
#[allow(dead_code, unreachable_pub)]
#[path = "../../../radio-bridge/src/mac.rs"]
mod mac;
mod station;

use catchment_protocol::{Provision, Sample};
use embedded_storage::nor_flash::ReadNorFlash;

pub use self::station::{FEED_PERIOD, run};

/// Room for an IEEE 802.15.4 frame without its check sequence.
pub type FrameBuffer = heapless::Vec<u8, { mac::MAX_FRAME }>;

/// An IEEE 802.15.4 radio that adds and checks the frame check sequence, and does no more.
pub trait Radio {
    /// Waits for an intact frame, whoever it is for. The future may be dropped at any moment.
    async fn receive(&mut self, frame: &mut FrameBuffer);

    /// Sends a frame if the channel is clear, and tells whether it was.
    async fn try_send(&mut self, frame: &[u8]) -> bool;
}

/// What a board measures.
pub trait Sensors {
    /// The attributes, such as `temperature`: at most 16 names of up to 32 bytes.
    const NAMES: &[&str];

    /// Reads one of [`NAMES`](Self::NAMES). The node goes on relaying meanwhile, and gives up after 5 s.
    async fn read(&mut self, name: &str) -> Sample;
}

/// The node's settings, if `catchment provision` has given it any.
#[inline(never)]
pub fn provision(flash: &mut impl ReadNorFlash) -> Option<Provision> {
    let mut bytes = [0; Provision::LENGTH];
    flash.read(Provision::ADDRESS, &mut bytes).ok()?;
    Provision::from_bytes(&bytes).filter(|provision| mac::CHANNELS.contains(&provision.channel))
}
