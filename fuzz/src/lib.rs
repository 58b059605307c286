//! What each fuzz target does with its bytes. A panic is a finding. `docs/reference/fuzzing.md` lists the targets.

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

// Private parts of the radio bridge and the gateway are compiled from their source, so that neither need make them
// public. They look for each other at the crate's root.
#[allow(dead_code, unused_imports)]
#[path = "../../radio-bridge/src"]
mod bridge {
    pub(crate) mod capture;
    pub(crate) mod connection;
    pub(crate) mod driver;
    pub(crate) mod event;
    pub(crate) mod fault;
    pub(crate) mod mac;
    pub(crate) mod settings;
    pub(crate) mod spinel;
    pub(crate) mod url;
    pub(crate) mod xbee;
}
#[allow(dead_code)]
#[path = "../../gateway/src/domain/arrival.rs"]
mod domain;

use self::bridge::{connection::*, event::*, settings::*, url::*, *};
