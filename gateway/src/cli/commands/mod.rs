//! The commands. Each has a file, with its `Args` and a `run`.

mod backup;
#[cfg(feature = "simulator")]
mod demo;
mod move_store;
mod node;
mod provision;
mod radios;
mod remote;
mod serve;
#[cfg(feature = "simulator")]
mod sim;
mod token;

use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};

use crate::cli::config;
use crate::cli::output;

/// How long a stopped command waits for file operations that are still under way.
const RUNTIME_GRACE: Duration = Duration::from_secs(2);

/// A gateway between a field of IEEE 802.15.4 sensor nodes and the internet
#[derive(Debug, Parser)]
#[command(name = "catchment", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Try it out: a gateway, a simulated field and live interests, with no hardware and no set-up
    #[cfg(feature = "simulator")]
    Demo(demo::Args),
    /// Run the gateway
    Serve(Box<config::Flags>),
    /// Add, list and remove a running gateway's interests
    Interests(remote::interests::Args),
    /// List the nodes that a running gateway has heard
    Nodes(remote::nodes::Args),
    /// Print a running gateway's readings, or follow them
    Readings(remote::readings::Args),
    /// List and replay the reports that a running gateway could not store as usual
    SetAside(remote::set_aside::Args),
    /// List serial ports and what is on them
    Radios(radios::Args),
    /// Copy the data folder to a new folder; the gateway may be running
    Backup(backup::Args),
    /// Fill a new data folder from a backup
    Restore(backup::Args),
    /// Copy the data folder's SQLite store into the Postgres that --database names; the gateway may be running
    Move(config::StoreFlags),
    /// Make, list and revoke the API's access tokens
    Token(token::Args),
    /// Run a node on this machine: it reads sensors and relays for its neighbours
    Node(Box<config::NodeFlags>),
    /// Write the id and key of a node with Catchment's firmware into a file to flash
    Provision(Box<provision::Args>),
    /// Print a commented configuration file
    Config,
    /// Print a script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Simulate a field of nodes
    #[command(subcommand)]
    #[cfg(feature = "simulator")]
    Sim(sim::Command),
}

impl Cli {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        output::start_logging("info,sqlx=warn")?;
        match self.command {
            #[cfg(feature = "simulator")]
            Command::Demo(args) => block_on(demo::run(args)),
            Command::Serve(flags) => block_on(serve::run(*flags)),
            Command::Interests(args) => block_on(remote::interests::run(args)),
            Command::Nodes(args) => block_on(remote::nodes::run(args)),
            Command::Readings(args) => block_on(remote::readings::run(args)),
            Command::SetAside(args) => block_on(remote::set_aside::run(args)),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "catchment", &mut script);
                Ok(output::print(String::from_utf8_lossy(&script).trim_end())?)
            }
            Command::Radios(args) => block_on(radios::run(args)),
            Command::Backup(args) => block_on(backup::back_up(args)),
            Command::Restore(args) => block_on(backup::restore(args)),
            Command::Move(flags) => block_on(move_store::run(flags)),
            Command::Token(args) => block_on(token::run(args)),
            Command::Node(flags) => block_on(node::run(*flags)),
            Command::Provision(args) => provision::run(*args),
            Command::Config => Ok(output::print(config::TEMPLATE.trim_end())?),
            #[cfg(feature = "simulator")]
            Command::Sim(command) => command.run(),
        }
    }
}

/// Runs an asynchronous command to its end.
fn block_on(command: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(command);
    runtime.shutdown_timeout(RUNTIME_GRACE);
    result
}
