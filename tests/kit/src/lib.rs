//! Runs the built binary, with real servers beside it, and talks to it as a user would.
//!
//! All that goes wrong here panics, which fails the calling test.

#![allow(clippy::unwrap_used)]

mod binary;
mod broker;
mod certificate;
mod client;
mod cluster;
mod cpu;
mod desk;
mod gateway;
pub mod packet;
mod port;
mod process;
pub mod readings;
mod site;
mod store;
mod terminal;
mod waiting;

pub use catchment_test_needs::{program, project, shared, skip, variable};

pub use self::{
    binary::{Binary, KEY, build_folder, catchment},
    broker::Broker,
    certificate::certify,
    client::{Answer, Client},
    cluster::Cluster,
    cpu::on_a_free_core,
    desk::{Desk, counting_sensor, has_counted},
    gateway::Gateway,
    port::Port,
    process::{Process, succeed},
    site::Site,
    store::{Store, block_on},
    terminal::Terminal,
    waiting::{PATIENCE, eventually, side_by_side, until},
};
