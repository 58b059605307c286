//! `catchment sim run`: one scenario, as fast as it will go.

use std::fs::File;
use std::path::{Path, PathBuf};

use catchment_input::parse_routing;
use catchment_protocol::Routing;
use catchment_simulator::{Report, Scenario};

use crate::cli::output;
use crate::sys::failure::Failure;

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
    /// Write when each radio listened, sent and heard a frame to this file, as CSV
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut scenario = Scenario::load(&args.scenario)?;
    if let Some(seed) = args.seed {
        scenario.set_seed(seed);
    }
    if let Some(routing) = args.routing {
        scenario.set_routing(routing);
    }
    let report = match &args.trace {
        Some(path) => run_traced(&scenario, &args.scenario, path)?,
        None => catchment_simulator::run(&scenario),
    };
    let text = if args.json { serde_json::to_string_pretty(&report)? } else { report.to_string() };
    Ok(output::print(text)?)
}

fn run_traced(scenario: &Scenario, scenario_file: &Path, trace_file: &Path) -> Result<Report, Failure> {
    if trace_file.canonicalize().is_ok_and(|trace| scenario_file.canonicalize().is_ok_and(|it| it == trace)) {
        return Err(Failure::new("the trace would overwrite the scenario", "give --trace a file such as trace.csv"));
    }
    File::create(trace_file).and_then(|file| catchment_simulator::run_traced(scenario, file)).map_err(|error| {
        let cause = format!("cannot write the trace to {}: {error}", trace_file.display());
        Failure::new(cause, "give --trace a file in a folder that exists, has room and can be written to")
    })
}
