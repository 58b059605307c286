//! Experiments: a scenario that is run in several variations and over several seeds, and what is measured on it.
//!
//! ```
//! use catchment_simulator::experiment::Experiment;
//!
//! let text = r#"
//!     duration = "5m"
//!     field = { layout = "grid", nodes = 4 }
//!     interest = [{ attribute = "temperature", interval = "60s" }]
//!     experiment = { measures = ["delivery"], vary = [{ key = "field.loss", values = [0, 1] }] }
//! "#;
//! let results = Experiment::from_toml(text, "example")?.run(|| ());
//! assert_eq!(results.cases[1].measures["delivery"].mean, Some(0.0));
//! # Ok::<(), catchment_simulator::ScenarioError>(())
//! ```

mod measures;
mod plot;
mod read;
mod results;
mod table;
#[cfg(test)]
mod tests;
mod vary;

use std::num::NonZero;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

use catchment_protocol::Routing;

use self::measures::Measure;
pub use self::results::{Case, MeasureInfo, Results, Spread};
use crate::{Scenario, ScenarioError};

/// The most seeds that an experiment may ask for.
pub const MAX_SEEDS: u32 = 1000;
/// Enough for a standard deviation to mean something.
const DEFAULT_SEEDS: u32 = 10;

/// What to run and what to measure, checked and with its files read.
#[derive(Clone, Debug)]
pub struct Experiment {
    title: String,
    first_seed: u64,
    seeds: u32,
    measures: Vec<&'static Measure>,
    /// The names of what is varied.
    axes: Vec<String>,
    /// Every combination, with a label for each axis. The last axis changes fastest.
    cases: Vec<(Vec<String>, Scenario)>,
}

impl Experiment {
    /// Reads a scenario file that has an `[experiment]` table.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        Self::from_toml(&Scenario::read_text(path.as_ref())?, path)
    }

    /// Reads an experiment from text. Errors name `origin`, and paths are relative to its folder.
    pub fn from_toml(text: &str, origin: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        read::experiment(text, origin.as_ref())
    }

    /// A scenario under each routing scheme in turn.
    pub fn of_all_schemes(scenario: &Scenario) -> Self {
        let case = |&routing: &Routing| {
            let mut scenario = scenario.clone();
            scenario.set_routing(routing);
            (vec![routing.name().to_owned()], scenario)
        };
        Self {
            title: "Routing schemes side by side".to_owned(),
            first_seed: scenario.seed,
            seeds: DEFAULT_SEEDS,
            measures: measures::usual(scenario),
            axes: vec!["routing".to_owned()],
            cases: Routing::ALL.iter().map(case).collect(),
        }
    }

    /// Runs each case with this many seeds, from 1 to [`MAX_SEEDS`]. They count up from the scenario's own.
    pub fn set_seeds(&mut self, seeds: u32) {
        self.seeds = seeds.clamp(1, MAX_SEEDS);
    }

    /// How many runs it takes.
    pub fn runs(&self) -> usize {
        self.cases.len() * self.seeds as usize
    }

    /// Does every run, on all cores, and calls `progress` after each. The results do not depend on the cores.
    pub fn run(&self, progress: impl Fn() + Sync) -> Results {
        let seeds: Vec<u64> = (0..self.seeds).map(|count| self.first_seed.wrapping_add(count.into())).collect();
        let cases = self.cases.len();
        // Runs go seed by seed, so that quick and slow cases mix and the progress is even.
        let measured = on_all_cores(self.runs(), |run| {
            let mut scenario = self.cases[run % cases].1.clone();
            scenario.set_seed(seeds[run / cases]);
            let report = crate::run(&scenario);
            progress();
            self.measures.iter().map(|measure| (measure.of)(&report)).collect::<Vec<_>>()
        });
        let case = |(case, (labels, _)): (usize, &(Vec<String>, Scenario))| {
            let spread = |index: usize| Spread::of(measured[case..].iter().step_by(cases).map(|run| run[index]));
            let measures = self.measures.iter().enumerate().map(|(index, measure)| (measure.name, spread(index)));
            Case { labels: labels.clone(), measures: measures.collect() }
        };
        Results {
            title: self.title.clone(),
            axes: self.axes.clone(),
            measures: self.measures.iter().map(|it| MeasureInfo { name: it.name, label: it.label }).collect(),
            cases: self.cases.iter().enumerate().map(case).collect(),
            seeds,
        }
    }
}

/// Runs `job(0)` to `job(count - 1)` in parallel, and returns the results in that order.
fn on_all_cores<T: Send>(count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let work = || {
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < count);
        taken.map(|index| (index, job(index))).collect::<Vec<_>>()
    };
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let mut done: Vec<_> = thread::scope(|scope| {
        let workers: Vec<_> = (0..cores.min(count)).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap_or_else(|it| panic::resume_unwind(it))).collect()
    });
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}
