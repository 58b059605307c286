//! Start to ready, and what a gateway uses while its field is silent.

use anyhow::Result;

use crate::{
    figures::{Figures, percentile},
    rig::{Rig, Site, Size, Store, Usage},
};

const STARTS: usize = 5;
/// Postgres takes up to 10 s to publish what a connection has written.
const SETTLE_S: u32 = 12;

pub(crate) fn measure(rig: &Rig, size: Size, seconds: u32) -> Result<Figures> {
    // One reading from each node, so that the gateway has done all that it does.
    let size = Size { readings: size.readings.max(1), ..size };
    let (site, mut figures, mut starts) = (Site::new(rig, size)?, Figures::default(), Vec::new());
    for _ in 0..STARTS {
        let (mut gateway, time) = site.start_until("/readyz")?;
        gateway.process.terminate();
        starts.push(time);
    }
    figures.add_ms("first_start", site.first_start);
    figures.add_ms("start", percentile(&mut starts, 50));

    let gateway = site.start()?;
    site.load()?;
    let rows_written = || match rig.store {
        Store::Postgres => site.sql()?.number("SELECT sum(n_tup_ins + n_tup_upd + n_tup_del) FROM pg_stat_user_tables"),
        Store::Sqlite => Ok(0.0),
    };
    rig.sleep(SETTLE_S)?;
    let (rows_before, before) = (rows_written()?, Usage::of(&gateway.process)?);
    rig.sleep(seconds)?;
    let after = Usage::of(&gateway.process)?;
    figures.add("idle_rss_mib", after.rss_mib);
    figures.add("idle_cpu_percent", 100.0 * (after.cpu_s - before.cpu_s) / f64::from(seconds));
    figures.add("idle_written_bytes", after.written_bytes - before.written_bytes);
    if rig.store == Store::Postgres {
        figures.add("idle_written_rows", rows_written()? - rows_before);
    }
    Ok(figures)
}
