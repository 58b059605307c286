//! An outage of Postgres: the journal fills, the gateway restarts, and then it catches up.

use std::time::Instant;

use anyhow::{Result, ensure};

use crate::{
    figures::Figures,
    rig::{Pace, Rig, Site, Size, Store, Usage},
};

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    ensure!(rig.store == Store::Postgres, "only a gateway on Postgres has a backlog; leave out --store");
    let (site, mut figures, total) = (Site::new(rig, size)?, Figures::default(), f64::from(size.total()));
    let (mut gateway, traffic) = (site.start()?, site.traffic(usize::MAX));
    rig.cluster()?.crash();
    let sent = site.field.send(traffic, Pace::Flood)?;
    let (seconds, filled) = (sent.started.elapsed().as_secs_f64(), Usage::of(&gateway.process)?);
    ensure!(gateway.metric("journal_readings") >= total, "the journal lacks readings that were acknowledged");
    gateway.process.terminate();
    figures.add("readings", total);
    figures.add("fill_readings_per_s", total / seconds);
    figures.add("fill_peak_rss_mib", filled.peak_rss_mib);

    let (gateway, start) = site.start_until("/healthz")?;
    figures.add_ms("restart", start);
    rig.cluster()?.start();
    let back = Instant::now();
    figures.add("catch_up_readings_per_s", total / (site.await_stored()? - back).as_secs_f64());
    figures.add("catch_up_peak_rss_mib", Usage::of(&gateway.process)?.peak_rss_mib);
    Ok(figures)
}
