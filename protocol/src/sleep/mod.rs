//! Radios that sleep. `docs/research/sleep.md` has the reasons and the measurements.
//!
//! There is no common clock. Each node sends a BEACON and listens in short [`slots`] of its own, and its children learn
//! its [`clock`]. Readings go up in [`slotted`] packets, or by [`polling`] where the parent is behind a dongle. Interests
//! come down by [`copying`]. The [`mac`] puts all that on one radio.

mod answering;
mod bound;
mod burstiness;
mod candidate;
mod children;
mod clock;
mod copying;
mod doubt;
mod mac;
mod parents;
mod polling;
mod price;
#[cfg(feature = "scramble")]
mod scramble;
mod search;
mod slots;
mod slotted;
mod tally;
#[cfg(test)]
mod tests;
mod window;

pub(crate) use self::{
    answering::{Answering, Request, Sleeper},
    mac::{SleepMac, Step},
    price::of_awake_route,
};
