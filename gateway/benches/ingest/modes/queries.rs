//! A store that the gateway has filled: its size, the usual queries, and an export of everything.

use std::{
    io::BufRead,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use catchment_test_kit::Gateway;
use serde_json::Value as Json;

use crate::{
    figures::{Figures, percentile},
    rig::{INTERVAL_S, Rig, Site, Size, Sql, Store, Usage, http::open},
};

const QUICK_RUNS: usize = 21;
const SCANS: usize = 3;
const SAMPLES_PER_DAY: u32 = 86_400 / INTERVAL_S;

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    let (site, mut figures, total) = (Site::new(rig, size)?, Figures::default(), f64::from(size.total()));
    let (mut sql, mut gateway) = (site.sql()?, site.start()?);
    let bytes = match rig.store {
        Store::Postgres => "pg_database_size(current_database())",
        Store::Sqlite => "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
    };
    let empty = sql.number(bytes)?;
    let (time, _) = site.load()?;
    figures.add("readings", total);
    figures.add("readings_per_s", total / time.as_secs_f64());
    figures.add("ingest_peak_rss_mib", Usage::of(&gateway.process)?.peak_rss_mib);
    gateway.process.terminate();
    site.tidy()?;
    figures.add("bytes_per_reading", (sql.number(bytes)? - empty) / total);

    let (gateway, start) = site.start_until("/readyz")?;
    figures.add_ms("start", start);
    figures.add_ms("latest", time_latest(&gateway, size)?);
    figures.add_ms("node_day", time_node_day(&gateway, size)?);
    hourly_queries(&mut sql, rig.store, &mut figures)?;
    let (time, buckets) = hourly_pages(&gateway, size)?;
    figures.add("hourly_buckets", buckets);
    figures.add_ms("hourly_http", time);

    let started = Instant::now();
    let lines =
        open(&gateway, "/api/v1/readings?format=csv")?.split(b'\n').try_fold(0, |n, line| line.map(|_| n + 1))?;
    ensure!(lines == size.total() + 1, "the export has {lines} lines for {total} readings");
    figures.add("export_readings_per_s", total / started.elapsed().as_secs_f64());
    let usage = Usage::of(&gateway.process)?;
    figures.add("export_peak_rss_mib", usage.peak_rss_mib);
    figures.add("used_rss_mib", usage.rss_mib);
    Ok(figures)
}

pub(super) fn time_latest(gateway: &Gateway, size: Size) -> Result<Duration> {
    time_list(gateway, "/api/v1/readings/latest", usize::from(size.nodes) * usize::from(size.interests))
}

/// The last day of one interest, or as much of it as there is.
pub(super) fn time_node_day(gateway: &Gateway, size: Size) -> Result<Duration> {
    let node = size.nodes.div_ceil(2);
    let filter = format!("node={node}&attribute=temperature");
    let day = size.samples().min(SAMPLES_PER_DAY);
    let newest = gateway.items(&format!("/api/v1/readings?{filter}&order=desc&limit={day}"));
    let from = newest.last().and_then(|reading| reading["time"].as_str()).unwrap_or_default();
    time_list(gateway, &format!("/api/v1/readings?{filter}&from={from}&limit=10000"), day as usize)
}

/// The time until the last byte, and the answer.
fn time_get(gateway: &Gateway, path: &str) -> Result<(Duration, Json)> {
    let started = Instant::now();
    let answer = gateway.request("GET", path, &[], &[]);
    let time = started.elapsed();
    ensure!(answer.status == 200, "{path}: {}", answer.text);
    Ok((time, answer.json()))
}

fn time_list(gateway: &Gateway, path: &str, items: usize) -> Result<Duration> {
    let mut times = Vec::new();
    for _ in 0..QUICK_RUNS {
        let (time, list) = time_get(gateway, path)?;
        ensure!(list["items"].as_array().map(Vec::len) == Some(items), "{path} does not give {items} readings");
        times.push(time);
    }
    Ok(percentile(&mut times, 50))
}

/// Each query adds up its means, so that all are worked out and none is sent.
fn hourly_queries(sql: &mut Sql, store: Store, figures: &mut Figures) -> Result<()> {
    let rows = match store {
        Store::Postgres => "readings GROUP BY date_trunc('hour', time)",
        // The view would turn each time into text, which a plain table need not.
        Store::Sqlite => "samples NOT INDEXED GROUP BY time / 3600000",
    };
    let scan = format!("(SELECT avg(value) AS mean FROM {rows}, node, interest) hours");
    let mut time = |source: &str| -> Result<(Duration, f64)> {
        let (mut times, mut sum) = (Vec::new(), 0.0);
        for _ in 0..SCANS {
            let started = Instant::now();
            sum = sql.number(&format!("SELECT sum(mean) FROM {source}"))?;
            times.push(started.elapsed());
        }
        Ok((percentile(&mut times, 50), sum))
    };
    let ((scan, expected), (roll_up, sum)) = (time(&scan)?, time("readings_hourly")?);
    ensure!((sum / expected - 1.0).abs() < 1e-9, "the roll-ups' means add up to {sum}, the readings' to {expected}");
    figures.add_ms("hourly_scan", scan);
    figures.add_ms("hourly_query", roll_up);
    figures.add("hourly_speed_up", scan.div_duration_f64(roll_up));
    Ok(())
}

/// The time to fetch every page of hourly means, and their number.
pub(super) fn hourly_pages(gateway: &Gateway, size: Size) -> Result<(Duration, u32)> {
    let (mut cursor, mut time, mut buckets, mut readings) = (Some(String::new()), Duration::ZERO, 0_u32, 0);
    while let Some(after) = cursor {
        let (taken, page) = time_get(gateway, &format!("/api/v1/readings/series?bucket=1h{after}"))?;
        for bucket in page["items"].as_array().into_iter().flatten() {
            (buckets, readings) = (buckets + 1, readings + bucket["count"].as_u64().unwrap_or(0));
        }
        (cursor, time) = (page["next"].as_str().map(|next| format!("&cursor={next}")), time + taken);
    }
    ensure!(readings == u64::from(size.total()), "the series hold {readings} of {} readings", size.total());
    Ok((time, buckets))
}
