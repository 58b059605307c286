//! Frame in to ACK out, at the serial port, beside one sync of the same disk.

use std::{
    io::Write,
    path::Path,
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;

use crate::{
    figures::{Figures, percentile},
    rig::{Pace, Rig, Site, Size, Usage},
};

/// Readings a second, each in a frame of its own.
pub(crate) const RATE: u32 = 1000;
const SYNCS: usize = 1000;
/// A journal's record of one reading.
const RECORD: [u8; 40] = [1; 40];

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    let (site, mut figures) = (Site::new(rig, size)?, Figures::default());
    let (gateway, traffic) = (site.start()?, site.traffic(1));
    site.settle()?;
    let mut syncs = syncs(rig.folder())?;
    let mut sent = site.field.send(traffic, Pace::Steady(RATE))?;
    let seconds = sent.started.elapsed().as_secs_f64();
    site.await_stored()?;
    figures.add("readings_per_s", f64::from(size.total()) / seconds);
    figures.add("repeated_frames", sent.repeats);
    for (name, times) in [("ack", &mut sent.latencies), ("sync", &mut syncs)] {
        for (rank, percent) in [("p50", 50), ("p99", 99), ("max", 100)] {
            figures.add_ms(&format!("{name}_{rank}"), percentile(times, percent));
        }
    }
    figures.add("gateway_cpu_percent", 100.0 * Usage::of(&gateway.process)?.cpu_s / seconds);
    Ok(figures)
}

fn syncs(folder: &Path) -> Result<Vec<Duration>> {
    let (mut file, mut times) = (tempfile::NamedTempFile::new_in(folder)?, Vec::new());
    for _ in 0..SYNCS {
        let started = Instant::now();
        file.write_all(&RECORD)?;
        file.as_file().sync_data()?;
        times.push(started.elapsed());
        thread::sleep(Duration::from_secs(1) / RATE);
    }
    Ok(times)
}
