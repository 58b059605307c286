//! What each fuzz target does with its bytes. A panic is a finding. `docs/reference/fuzzing.md` lists the targets.

#![cfg(feature = "targets")]

mod air;
mod device;
mod documents;
mod dongles;
mod flash;
mod input;
mod journal;
mod mesh;
mod sensors;

pub use self::{
    air::packet,
    device::device,
    documents::{field, interest, scenario, text},
    dongles::{mac, spinel, xbee},
    journal::journal,
    mesh::node,
};
