//! Catchment's node on a microcontroller, apart from the board. A board supplies a [`Radio`], [`Sensors`], flash,
//! random bytes and a watchdog, and calls [`run`]. Such a node always listens. One that sleeps needs a radio that
//! keeps time, and the module `timed`.
//!
//! ```text
//! Sensors → Readings → Device (catchment-protocol) ⇄ TimedRadio, or a Radio made to look like one
//!                        └→ flash
//! ```

#![no_std]
// One thread polls all futures, so none needs to be `Send`.
#![allow(async_fn_in_trait)]

#[cfg(test)]
extern crate std;

mod clock;
mod node_loop;
mod readings;
#[doc(hidden)]
pub mod timed;
mod untimed;

use catchment_protocol::{Provision, Sample, Settings, mac};
use embedded_storage::nor_flash::ReadNorFlash;

pub use self::untimed::{FEED_PERIOD, run};

/// Room for an IEEE 802.15.4 frame without its check sequence.
pub type FrameBuffer = heapless::Vec<u8, { mac::MAX_FRAME }>;

/// An IEEE 802.15.4 radio that adds and checks the frame check sequence, and does no more.
pub trait Radio {
    /// Waits for an intact frame, whoever it is for. The future may be dropped at any moment.
    async fn receive(&mut self, frame: &mut FrameBuffer);

    /// The strength of the frame that [`receive`](Self::receive) has just given, if the radio measures it.
    fn rssi_dbm(&self) -> Option<i8> {
        None
    }

    /// Sends a frame if the channel is clear, and tells whether it was.
    async fn try_send(&mut self, frame: &[u8]) -> bool;
}

/// What a board measures.
pub trait Sensors {
    /// The attributes, such as `temperature`: at most 16 names of up to 32 bytes.
    const NAMES: &[&str];

    /// Reads one of [`NAMES`](Self::NAMES). The node goes on relaying meanwhile, and gives up after 5 s.
    async fn read(&mut self, name: &str) -> Sample;

    /// The voltage of the board's two alkaline cells. `None` if it cannot measure that, or runs on something else.
    ///
    /// A node whose settings name a battery asks every 10 minutes, and reports the charge that follows from it.
    async fn battery_millivolts(&mut self) -> Option<u16> {
        None
    }
}

/// The node's settings, if `catchment provision` has given it any.
pub fn settings(flash: &mut impl ReadNorFlash) -> Option<Settings> {
    let mut bytes = [0; Settings::MAX_LENGTH];
    flash.read(Provision::ADDRESS, &mut bytes).ok()?;
    Settings::from_bytes(&bytes).filter(|settings| mac::CHANNELS.contains(&settings.provision.channel))
}

/// The part of the [`settings`] that every node has.
pub fn provision(flash: &mut impl ReadNorFlash) -> Option<Provision> {
    settings(flash).map(|settings| settings.provision)
}
