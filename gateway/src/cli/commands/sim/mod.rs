//! `catchment sim`.

mod compare;
mod experiment;
mod run;
mod serve;

use clap::Subcommand;

use super::block_on;

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Run a scenario and report on delivery, frames and energy
    Run(run::Args),
    /// Run a scenario with every routing scheme, over several seeds
    Compare(compare::Args),
    /// Run experiments: scenarios that say what to vary and what to measure
    Experiment(experiment::Args),
    /// Play a scenario's field in real time, with its sinks' dongles on serial ports
    Serve(serve::Args),
}

impl Command {
    pub(super) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Run(args) => run::run(args),
            Self::Compare(args) => compare::run(args),
            Self::Experiment(args) => experiment::run(args),
            Self::Serve(args) => block_on(serve::run(args)),
        }
    }
}
