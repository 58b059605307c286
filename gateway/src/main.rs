//! The `catchment` command: a gateway between a field of IEEE 802.15.4 sensor nodes and the internet.

mod commands;
#[allow(dead_code, unused_imports)]
mod config;
#[allow(dead_code)]
mod data_dir;
mod failure;
mod files;
#[allow(dead_code)]
mod journal;
#[allow(dead_code)]
mod key;
#[allow(dead_code)]
mod model;
mod output;
mod shutdown;
#[allow(dead_code, unused_imports)]
mod store;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match commands::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            failure::report(&error);
            ExitCode::FAILURE
        }
    }
}
