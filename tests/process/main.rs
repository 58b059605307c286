//! Tests of the built binary, with a module for each area. docs/contributing.md tells how to run and add them.

#![allow(clippy::unwrap_used)]

mod access;
mod api;
mod deploy;
mod docs;
mod dongles;
mod end_to_end;
#[cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]
mod faults;
mod programs;
mod release;
mod sim_run;
mod smoke;
