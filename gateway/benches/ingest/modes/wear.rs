//! What a slow field writes to the disk, and how long its readings wait in the journal.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use anyhow::{Result, anyhow};

use crate::{
    figures::Figures,
    rig::{Pace, Rig, Site, Size, Usage},
};

/// How often the gateway is asked how long its oldest reading has waited.
const POLL_PERIOD: Duration = Duration::from_millis(50);

/// Each reading has a frame of its own, and one comes each second.
pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    let size = Size { nodes: size.nodes.min(size.readings.try_into().unwrap_or(u16::MAX)), ..size };
    let (site, mut figures, is_done) = (Site::new(rig, size)?, Figures::default(), AtomicBool::new(false));
    let (gateway, traffic) = (site.start()?, site.traffic(1));
    let before = Usage::of(&gateway.process)?;
    let longest_wait = thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut longest = 0.0_f64;
            while !is_done.load(Relaxed) {
                longest = longest.max(gateway.metric("journal_oldest_age_seconds"));
                thread::sleep(POLL_PERIOD);
            }
            longest
        });
        let stored = site.field.send(traffic, Pace::Steady(1)).and_then(|_| site.await_stored());
        is_done.store(true, Relaxed);
        stored.and(watcher.join().map_err(|_| anyhow!("the gateway gave no metrics")))
    })?;
    let written = Usage::of(&gateway.process)?.written_bytes - before.written_bytes;
    figures.add("frames", size.total());
    figures.add("written_bytes_per_frame", written / f64::from(size.total()));
    figures.add_ms("longest_wait", Duration::from_secs_f64(longest_wait));
    Ok(figures)
}
