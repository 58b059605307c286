//! What each fuzz target does with its bytes. A panic is a finding. `docs/reference/fuzzing.md` lists the targets.

#![cfg(feature = "targets")]

mod air;
mod documents;
mod dongles;
mod input;
mod journal;
mod mesh;
mod sensors;

pub use self::{
    air::packet,
    documents::{field, interest, scenario, text},
    dongles::{mac, spinel, xbee},
    journal::journal,
    mesh::node,
};
