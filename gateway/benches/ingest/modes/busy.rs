//! Ingest beside four clients that query without pause, and then alone.

use anyhow::Result;

use crate::{
    figures::{Figures, percentile},
    rig::{Rig, Site, Size, Usage, http},
};

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    let (site, mut figures, total) = (Site::new(rig, size)?, Figures::default(), f64::from(size.total()));
    let gateway = site.start()?;
    let ((time, mut sent), mut asked) = http::beside_heavy_queries(&gateway, || site.load())?;
    asked.refusals.iter().for_each(|refusal| eprintln!("Refused: {refusal}"));
    figures.add("readings", total);
    figures.add("readings_per_s", total / time.as_secs_f64());
    figures.add("repeated_frames", sent.repeats);
    figures.add_ms("slowest_ack", percentile(&mut sent.latencies, 100));
    figures.add("queries", asked.times.len() as f64);
    figures.add("queries_refused", asked.refusals.len() as f64);
    figures.add_ms("slowest_query", percentile(&mut asked.times, 100));
    figures.add("peak_rss_mib", Usage::of(&gateway.process)?.peak_rss_mib);
    drop((gateway, site));

    let site = Site::new(rig, size)?;
    let _gateway = site.start()?;
    figures.add("ratio_to_alone", site.load()?.0.div_duration_f64(time));
    Ok(figures)
}
