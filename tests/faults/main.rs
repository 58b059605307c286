//! The built binary under faults. All that a sink acknowledges on the air must be in the database, once.
//!
//! `rig` holds the parts, and docs/reliability.md describes them.

#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]
#![allow(clippy::unwrap_used)]

mod backup;
mod clocks;
mod disks;
mod gateways;
#[path = "../harness/mod.rs"]
mod harness;
mod outages;
#[allow(dead_code)]
#[path = "../end_to_end/readings.rs"]
mod readings;
mod rig;
mod soak;
#[allow(dead_code)]
#[path = "../end_to_end/store.rs"]
mod store;

use std::io::{self, Write};

/// The test runner would hide what `eprintln!` says in a test that passes.
fn say(text: &str) {
    writeln!(io::stderr(), "{text}").ok();
}

fn say_skipped(reason: &str) {
    say(&format!("skipped: {reason}"));
}
