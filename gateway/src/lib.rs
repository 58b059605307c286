//! Catchment: a gateway between a field of IEEE 802.15.4 sensor nodes and the internet.
//!
//! This library is the body of the `catchment` command, and [`main`] is all that it offers to other programs.
//!
//! Each module uses only those to its right:
//!
//! ```text
//! cli → api → outputs, mesh, node → host, store → domain → sys
//! ```

mod api;
mod cli;
mod domain;
mod host;
#[doc(hidden)]
pub mod internal;
mod mesh;
mod node;
mod outputs;
mod store;
mod sys;

pub use cli::main;
