//! `catchment sim compare`: one scenario under every routing scheme.

use std::path::PathBuf;

use catchment_simulator::Scenario;
use catchment_simulator::experiment::Experiment;

use super::experiment::{Seeds, run_with_progress};
use crate::cli::output;
use crate::sys::failure::Failure;

#[derive(Debug, clap::Args)]
pub(in crate::cli::commands) struct Args {
    /// The scenario, a TOML file
    scenario: PathBuf,
    /// How many seeds to run each scheme with, counting up from the scenario's
    #[arg(long, value_name = "N", default_value = "5")]
    seeds: Seeds,
    /// Print every run's figures, as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let scenario = Scenario::load(&args.scenario)?;
    if scenario.interests().is_empty() {
        let remedy = "add an [[interest]] with attribute = \"temperature\" and interval = \"60s\"";
        return Err(Failure::new("without an interest there is nothing to route", remedy)
            .at(args.scenario.display())
            .into());
    }
    let mut experiment = Experiment::of_all_schemes(&scenario);
    experiment.set_seeds(args.seeds.0);
    let results = run_with_progress(&experiment, "comparing")?;
    Ok(output::print(if args.json { serde_json::to_string_pretty(&results)? } else { results.to_string() })?)
}
