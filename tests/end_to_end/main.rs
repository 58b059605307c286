//! The built binary from end to end: a simulated field, a serial port, the gateway, a store, the API and SQL.

#![allow(clippy::unwrap_used)]

mod aggregates;
mod demo;
mod desk;
mod firmware;
mod fixtures;
mod generated_field;
#[path = "../harness/mod.rs"]
mod harness;
mod key_change;
mod measured_field;
mod node;
mod odd_values;
mod openthread;
mod pairing;
mod readings;
mod schemes;
mod site;
mod store;
mod two_gateways;

use std::io::{self, Write};

/// The test runner would hide what `eprintln!` says in a test that passes.
fn say_skipped(reason: &str) {
    writeln!(io::stderr(), "skipped: {reason}").ok();
}
