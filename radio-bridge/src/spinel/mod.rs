//! Spinel, the protocol of OpenThread's radio co-processor (RCP) firmware.
//!
//! The codecs are public for the simulator's emulated dongle alone, and may change in any release.

mod driver;
pub mod hdlc;
mod ids;
mod message;
mod raw;
mod setup;

pub(crate) use driver::SpinelDriver;
pub use ids::{capability, command, property, status};
pub use message::{Message, Reader, put_blob, put_packed};
pub use raw::{RawReceived, RawTransmit};
