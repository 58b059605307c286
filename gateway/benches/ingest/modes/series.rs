//! Five weeks of hourly means over HTTP, and the memory that heavy queries leave behind.

use std::time::Instant;

use anyhow::{Result, ensure};

use super::queries::hourly_pages;
use crate::{
    figures::{Figures, percentile},
    rig::{Rig, Site, Size, Usage, http},
};

/// Three readings an hour are quick to store, and give means with as many digits as sixty would.
const INTERVAL_S: u32 = 1200;
const RUNS: usize = 5;
const HEAVY_S: u32 = 5;

pub(crate) fn measure(rig: &Rig, size: Size, seconds: u32) -> Result<Figures> {
    let size = Size { interval_s: INTERVAL_S, ..size };
    let (site, mut figures) = (Site::new(rig, size)?, Figures::default());
    let gateway = site.start()?;
    site.load()?;
    site.tidy()?;

    let (before, mut times, mut buckets) = (Usage::of(&gateway.process)?, Vec::new(), 0);
    for _ in 0..RUNS {
        let time;
        (time, buckets) = hourly_pages(&gateway, size)?;
        times.push(time);
    }
    figures.add("hourly_buckets", buckets);
    figures.add_ms("hourly_http", percentile(&mut times, 50));
    figures.add("hourly_gateway_cpu_s", (Usage::of(&gateway.process)?.cpu_s - before.cpu_s) / RUNS as f64);

    let started = Instant::now();
    let wait = || rig.sleep(HEAVY_S);
    let ((), asked) = http::beside_heavy_queries(&gateway, wait)?;
    ensure!(asked.refusals.is_empty(), "queries were refused: {:?}", asked.refusals);
    figures.add("heavy_queries_per_s", asked.times.len() as f64 / started.elapsed().as_secs_f64());
    figures.add("used_rss_mib", Usage::of(&gateway.process)?.rss_mib);
    rig.sleep(seconds)?;
    let usage = Usage::of(&gateway.process)?;
    figures.add("rested_rss_mib", usage.rss_mib);
    figures.add("peak_rss_mib", usage.peak_rss_mib);
    Ok(figures)
}
