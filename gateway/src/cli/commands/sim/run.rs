//! `catchment sim run`: one scenario, as fast as it will go.

use std::path::PathBuf;

use catchment_input::parse_routing;
use catchment_protocol::Routing;
use catchment_simulator::Scenario;

use crate::cli::output;

#[derive(Debug, clap::Args)]
pub(in crate::cli::commands) struct Args {
    /// The scenario, a TOML file
    scenario: PathBuf,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Route every interest by this scheme
    #[arg(long, value_name = "NAME", value_parser = parse_routing)]
    routing: Option<Routing>,
    /// Print the full report, as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut scenario = Scenario::load(&args.scenario)?;
    if let Some(seed) = args.seed {
        scenario.set_seed(seed);
    }
    if let Some(routing) = args.routing {
        scenario.set_routing(routing);
    }
    let report = catchment_simulator::run(&scenario);
    let text = if args.json { serde_json::to_string_pretty(&report)? } else { report.to_string() };
    Ok(output::print(text)?)
}
