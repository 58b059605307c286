//! The IEEE 802.15.4 MAC: frames, addressing and channel access.
//!
//! A dongle does its own channel access, so its driver needs only frames and addressing. The firmware and the
//! simulator's radios use all three.

#[doc(hidden)]
pub mod csma;
mod endpoint;
mod frame;

pub use self::{
    endpoint::{Endpoint, Refusal},
    frame::{
        Address, BROADCAST, CHANNELS, DataFrame, Error, FCS_LEN, MAX_FRAME, acknowledged_sequence, acknowledgement,
    },
};
