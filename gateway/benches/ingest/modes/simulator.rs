//! How much faster than real time the simulator runs a large field.

use std::{fs, time::Instant};

use anyhow::{Context, Result, ensure};
use serde_json::Value as Json;

use crate::{figures::Figures, rig::Rig};

const SCENARIO: &str = include_str!("../../../../scenarios/large.toml");
/// Stated here, since the report does not tell it.
const DRAIN_S: f64 = 300.0;

pub(crate) fn measure(rig: &Rig) -> Result<Figures> {
    let file = rig.folder().join("large.toml");
    fs::write(&file, format!("drain = {DRAIN_S}\n{SCENARIO}"))?;
    let started = Instant::now();
    let output = rig.catchment().args(["sim", "run", "--json"]).arg(file).output()?;
    let seconds = started.elapsed().as_secs_f64();
    ensure!(output.status.success(), "the simulator failed: {}", String::from_utf8_lossy(&output.stderr));
    let report: Json = serde_json::from_slice(&output.stdout)?;
    let number = |name: &str| report[name].as_f64().with_context(|| format!("the report has no {name}"));
    let (simulated, mut figures) = (number("warmup_s")? + number("duration_s")? + DRAIN_S, Figures::default());
    figures.add("delivery_ratio", number("delivery_ratio")?);
    figures.add("simulated_s", simulated);
    figures.add("times_real_time", simulated / seconds);
    Ok(figures)
}
