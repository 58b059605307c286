//! `catchment sim experiment`: experiment files, as tables, JSON and plots.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use catchment_simulator::experiment::{Experiment, MAX_SEEDS, Results};
use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::output;
use crate::sys::failure::Failure;

#[derive(Debug, clap::Args)]
pub(in crate::cli::commands) struct Args {
    /// Scenario files with an [experiment] table, or folders of them
    #[arg(required = true, value_name = "FILE|FOLDER")]
    experiments: Vec<PathBuf>,
    /// How many seeds to run each case with, instead of what the file says
    #[arg(long, value_name = "N")]
    seeds: Option<Seeds>,
    /// The folder for NAME.json and the plots, NAME-MEASURE.svg
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    /// Print JSON instead of tables: one object, with each experiment's results under its NAME
    #[arg(long)]
    json: bool,
}

/// A number of seeds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seeds(pub(super) u32);

impl FromStr for Seeds {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let seeds = text.trim().parse().ok().filter(|seeds| (1..=MAX_SEEDS).contains(seeds));
        seeds.map(Self).ok_or_else(|| format!("give a whole number from 1 to {MAX_SEEDS}"))
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    // Whatever can be refused is refused before the first run.
    let files = files(&args.experiments)?.into_iter();
    let experiments = files.map(|(name, file)| Ok((name, Experiment::load(file)?)));
    let experiments = experiments.collect::<anyhow::Result<Vec<_>>>()?;
    let writable = fs::create_dir_all(&args.out).and_then(|()| tempfile::tempfile_in(&args.out));
    writable.map_err(|error| unwritable(&args.out, error))?;

    let mut all = BTreeMap::new();
    for (name, mut experiment) in experiments {
        if let Some(Seeds(seeds)) = args.seeds {
            experiment.set_seeds(seeds);
        }
        let results = run_with_progress(&experiment, &name)?;
        if !args.json {
            output::print(format_args!("{}{results}", if all.is_empty() { "" } else { "\n" }))?;
        }
        let plots = results.plots().map(|(measure, svg)| (format!("{name}-{measure}.svg"), svg));
        for (file, text) in plots.chain([(format!("{name}.json"), serde_json::to_string_pretty(&results)? + "\n")]) {
            let file = args.out.join(file);
            fs::write(&file, text).map_err(|error| unwritable(&file, error))?;
        }
        all.insert(name, results);
    }
    if args.json {
        output::print(serde_json::to_string_pretty(&all)?)?;
    }
    tracing::info!("the plots and every run's figures are in {}", args.out.display());
    Ok(())
}

/// Shows a progress bar meanwhile, if standard error is a terminal.
pub(super) fn run_with_progress(experiment: &Experiment, name: &str) -> anyhow::Result<Results> {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} runs, {elapsed}")?;
    let bar =
        ProgressBar::new(experiment.runs() as u64).with_style(style).with_message(name.escape_debug().to_string());
    bar.enable_steady_tick(Duration::from_secs(1));
    let results = experiment.run(|| bar.inc(1));
    bar.finish_and_clear();
    Ok(results)
}

/// The files that the arguments stand for, each under the name that its results get.
fn files(paths: &[PathBuf]) -> Result<Vec<(String, PathBuf)>, Failure> {
    let mut files: Vec<(String, PathBuf)> = Vec::new();
    for path in paths {
        for file in if path.is_dir() { listed(path)? } else { vec![path.clone()] } {
            let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            match files.iter().find(|(other, _)| *other == name) {
                Some((_, other)) if other.canonicalize().ok() == file.canonicalize().ok() => {}
                Some((_, other)) => {
                    let cause = format!("its results would overwrite those of {}", other.display());
                    return Err(Failure::new(cause, "rename one of the two").at(file.display()));
                }
                None => files.push((name, file)),
            }
        }
    }
    Ok(files)
}

fn listed(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> =
        entries.map_err(|error| Failure::new(error, "check the folder's permissions").at(folder.display()))?;
    // Editors and macOS leave hidden files with the same ending.
    files.retain(|file| {
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        name.ends_with(".toml") && !name.starts_with('.')
    });
    files.sort();
    if files.is_empty() {
        return Err(Failure::new("holds no .toml file", "name a folder of experiments").at(folder.display()));
    }
    Ok(files)
}

fn unwritable(path: &Path, error: std::io::Error) -> Failure {
    Failure::new(format!("cannot be written: {error}"), "name another folder with --out").at(path.display())
}
