//! Ten times the work, in each of four ways. Time and CPU should grow tenfold at most, and memory much less.

use std::{
    io::BufRead,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

use super::queries::{time_latest, time_node_day};
use crate::{
    figures::Figures,
    rig::{Pace, Rig, Site, Size, Usage, http::open},
};

const FACTOR: u16 = 10;
const STREAM_CLIENTS: u16 = 10;

/// The parts of a [`Cost`], with their units. The last two are queries on what was stored.
const PARTS: [(&str, &str); 5] = [("time", "s"), ("cpu", "s"), ("memory", "mib"), ("latest", "ms"), ("node_day", "ms")];
type Cost = [f64; PARTS.len()];

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    let mut figures = Figures::default();
    let mut add = |name: &str, cost: Cost, base: Option<Cost>| {
        for (index, (what, unit)) in PARTS.into_iter().enumerate() {
            match base {
                Some(base) => figures.add(&format!("{name}_{what}_factor"), cost[index] / base[index]),
                None => figures.add(&format!("{name}_{what}_{unit}"), cost[index]),
            }
        }
    };
    // Each node gives each interest as many readings as before, unless it is the readings that grow.
    let more = Size { readings: size.total().saturating_mul(FACTOR.into()), ..size };
    let base = cost(rig, size, 0)?;
    add("base", base, None);
    add("readings", cost(rig, more, 0)?, Some(base));
    add("nodes", cost(rig, Size { nodes: size.nodes * FACTOR, ..more }, 0)?, Some(base));
    add("interests", cost(rig, Size { interests: size.interests * FACTOR, ..more }, 0)?, Some(base));
    let base = cost(rig, size, STREAM_CLIENTS)?;
    add("streams_base", base, None);
    add("streams", cost(rig, size, STREAM_CLIENTS * FACTOR)?, Some(base));
    Ok(figures)
}

/// Until every reading is committed, and every client has had it.
fn cost(rig: &Rig, size: Size, clients: u16) -> Result<Cost> {
    let site = Site::new(rig, size)?;
    let (gateway, traffic) = (site.start()?, site.traffic(usize::MAX));
    let mut counts = Vec::new();
    for _ in 0..clients {
        let (stream, count) = (open(&gateway, "/api/v1/readings/stream")?, Arc::<AtomicU32>::default());
        counts.push(count.clone());
        thread::spawn(move || count_events(stream, &count));
    }
    site.settle()?;
    let started = site.field.send(traffic, Pace::Flood)?.started;
    let slowest = || Ok(counts.iter().map(|count| count.load(Relaxed)).min().unwrap_or(size.total()));
    rig.wait("the streams", Duration::from_millis(20), size.total(), slowest)?;
    let streamed = Instant::now();
    let committed = site.await_stored()?;
    let (ended, usage) = (if clients > 0 { streamed } else { committed }, Usage::of(&gateway.process)?);
    ensure!(counts.iter().all(|count| count.load(Relaxed) == size.total()), "a stream repeated readings");
    let [latest, day] = [time_latest(&gateway, size)?, time_node_day(&gateway, size)?].map(|it| it.as_secs_f64() * 1e3);
    Ok([(ended - started).as_secs_f64(), usage.cpu_s, usage.peak_rss_mib, latest, day])
}

/// Ends with the gateway.
fn count_events(mut stream: impl BufRead, count: &AtomicU32) {
    let mut line = Vec::new();
    while let Ok(1..) = stream.read_until(b'\n', &mut line) {
        count.fetch_add(line.starts_with(b"data:").into(), Relaxed);
        line.clear();
    }
}
