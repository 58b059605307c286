//! The `catchment` command: a gateway between a field of IEEE 802.15.4 sensor nodes and the internet.

mod access;
mod api;
mod clock;
mod commands;
mod config;
mod coverage;
mod data_dir;
mod dial;
mod estimate;
mod failure;
mod feed;
mod files;
mod journal;
mod key;
mod mesh;
mod metrics;
mod model;
mod mqtt;
mod node;
mod output;
mod service;
mod shown;
mod shutdown;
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
