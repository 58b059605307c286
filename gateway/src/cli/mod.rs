//! The command line: its commands, their options, and the service that `serve` and `demo` start.

mod commands;
pub(crate) mod config;
mod output;
#[cfg_attr(not(feature = "simulator"), allow(dead_code, reason = "some parts are only for the demo"))]
pub(crate) mod service;

use std::process::ExitCode;

use clap::Parser;

use crate::sys::failure;

/// Runs the command that the process's arguments name. An error goes to standard error.
pub fn main() -> ExitCode {
    crate::sys::memory::stop_sqlite_counting();
    match commands::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            failure::report(&error);
            ExitCode::FAILURE
        }
    }
}
