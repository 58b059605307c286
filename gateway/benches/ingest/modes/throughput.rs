//! Durable ingest, beside the quickest that the store takes the same rows, in the same order, into the same schema.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::{
    figures::Figures,
    rig::{Rig, Site, Size, Store, Usage},
};

const COLUMNS: &str = "interest, node, time, value, hops";
const ROWS_PER_COMMIT: usize = 1000;

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    let (site, mut figures) = (Site::new(rig, size)?, Figures::default());
    let rate = ingest(&site, size, &mut figures)?;
    let (name, time) = match rig.store {
        Store::Postgres => ("copy", copy(rig, site, size)?),
        Store::Sqlite => ("insert", insert(rig, &site, size)?),
    };
    let limit = f64::from(size.total()) / time.as_secs_f64();
    figures.add(&format!("{name}_rows_per_s"), limit);
    figures.add(&format!("ratio_to_{name}"), rate / limit);
    Ok(figures)
}

/// Gives the readings a second.
pub(super) fn ingest(site: &Site, size: Size, figures: &mut Figures) -> Result<f64> {
    let mut gateway = site.start()?;
    let (time, sent) = site.load()?;
    let (usage, rate) = (Usage::of(&gateway.process)?, f64::from(size.total()) / time.as_secs_f64());
    gateway.process.terminate();
    figures.add("readings", size.total());
    figures.add("nodes", size.nodes);
    figures.add("repeated_frames", sent.repeats);
    figures.add("readings_per_s", rate);
    figures.add("acknowledged_per_s", f64::from(size.total()) / sent.time.as_secs_f64());
    figures.add("gateway_cpu_s", usage.cpu_s);
    figures.add("field_cpu_s", sent.cpu_s);
    figures.add("peak_rss_mib", usage.peak_rss_mib);
    Ok(rate)
}

fn copy(rig: &Rig, source: Site, size: Size) -> Result<Duration> {
    let rows = source.sql()?.copy_out(&format!("SELECT {COLUMNS} FROM samples"))?;
    drop(source);
    let site = Site::new(rig, size)?;
    let mut sql = site.sql()?;
    sql.run(
        "SELECT catchment_ensure_partition(day) FROM interests,
         generate_series(start_time - interval '1 day', now() + interval '1 day', '1 day') day",
    )?;
    site.settle()?;
    let started = Instant::now();
    sql.copy_in(&format!("samples ({COLUMNS})"), &rows)?;
    let time = started.elapsed();
    sql.check("readings", size).map(|()| time)
}

/// The rows come from a table in memory, so no driver's work is timed.
fn insert(rig: &Rig, source: &Site, size: Size) -> Result<Duration> {
    let site = Site::new(rig, size)?;
    let (mut sql, file) = (site.sql()?, source.sqlite_file().to_string_lossy().replace('\'', "''"));
    sql.run(&format!(
        "PRAGMA temp_store = MEMORY; ATTACH '{file}' AS source;
         CREATE TEMP TABLE waiting AS SELECT {COLUMNS} FROM source.samples ORDER BY rowid; DETACH source"
    ))?;
    let started = Instant::now();
    for from in (0..size.total()).step_by(ROWS_PER_COMMIT) {
        let batch = format!("SELECT * FROM waiting WHERE rowid > {from} LIMIT {ROWS_PER_COMMIT}");
        sql.run(&format!("INSERT INTO samples ({COLUMNS}) {batch}"))?;
    }
    let time = started.elapsed();
    sql.check("readings", size).map(|()| time)
}
