//! What an experiment found. It serializes as JSON, displays as a table, and draws as plots.

use std::collections::BTreeMap;

use serde::Serialize;

/// The outcome of an experiment.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// What it is about.
    pub title: String,
    /// Each case was run with each of these.
    pub seeds: Vec<u64>,
    /// The names of what was varied.
    pub axes: Vec<String>,
    /// What was measured.
    pub measures: Vec<MeasureInfo>,
    /// Every combination. The last axis changes fastest.
    pub cases: Vec<Case>,
}

/// Something that was measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MeasureInfo {
    /// What an experiment file calls it.
    pub name: &'static str,
    /// For people, with its unit.
    pub label: &'static str,
}

/// One variation of the scenario.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Case {
    /// One for each axis.
    pub labels: Vec<String>,
    /// By name.
    pub measures: BTreeMap<&'static str, Spread>,
}

/// A measure over all seeds. The statistics are of the runs that gave a value.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The mean.
    pub mean: Option<f64>,
    /// The sample standard deviation, which takes two values.
    pub sd: Option<f64>,
    /// The least.
    pub min: Option<f64>,
    /// The greatest.
    pub max: Option<f64>,
    /// One for each seed. `None` where there is nothing to measure, as when no battery ran out.
    pub values: Vec<Option<f64>>,
}

impl Spread {
    pub(super) fn of(values: impl Iterator<Item = Option<f64>>) -> Self {
        let values: Vec<_> = values.collect();
        let known = || values.iter().flatten().copied();
        let count = known().count() as f64;
        let mean = (count > 0.0).then(|| known().sum::<f64>() / count);
        let variance = |mean: f64| known().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let sd = mean.filter(|_| count > 1.0).map(|mean| variance(mean).sqrt());
        Self { mean, sd, min: known().reduce(f64::min), max: known().reduce(f64::max), values }
    }

    /// How many runs gave a value, as `7/10`, unless all did.
    pub(super) fn shortfall(&self) -> Option<String> {
        let count = self.values.iter().flatten().count();
        (count < self.values.len()).then(|| format!("{count}/{}", self.values.len()))
    }
}
