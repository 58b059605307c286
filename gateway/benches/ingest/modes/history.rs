//! Three years of three interests a week, each answered by every node: the routes that must not slow down with age.

use anyhow::{Result, ensure};

use crate::{
    figures::Figures,
    rig::{Rig, Site, Size, http},
};

const WEEK_S: u32 = 7 * 86_400;
const PER_WEEK: u16 = 3;
const INTERESTS: u16 = 3 * 52 * PER_WEEK;
const RUNS: usize = 11;

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    let size = Size { interests: INTERESTS, ..size };
    let size = Size { interval_s: (WEEK_S / size.samples()).max(1), ..size };
    let site = Site::with_past(rig, size, WEEK_S / u32::from(PER_WEEK))?;
    let mut gateway = site.start()?;
    site.load()?;
    gateway.process.terminate();
    let mut sql = site.sql()?;
    // As if the nodes had been there all along.
    sql.run(r#"UPDATE nodes SET first_seen = (SELECT min(start_time) FROM interests), sensors = '["temperature"]'"#)?;
    site.tidy()?;

    let (gateway, mut figures) = (site.start()?, Figures::default());
    let all = "/api/v1/interests?limit=10000";
    let interests = gateway.items(all);
    let owed = size.total() / u32::from(INTERESTS);
    let is_whole = |it: &&serde_json::Value| it["readings_received"] == owed && it["readings_expected"] == owed;
    let whole = interests.iter().filter(is_whole).count();
    // The live one goes on owing.
    ensure!(whole + 1 >= INTERESTS.into(), "only {whole} of {INTERESTS} interests show their {owed} readings");
    figures.add("interests", INTERESTS);
    figures.add("readings", size.total());
    let oldest = &interests.iter().min_by_key(|it| it["start"].as_str()).unwrap_or(&interests[0])["id"];
    for (name, path) in [
        ("all_interests", all),
        ("one_interest", &format!("/api/v1/interests/{oldest}")),
        ("its_latest", &format!("/api/v1/readings/latest?interest={oldest}")),
        ("metrics", "/metrics"),
        ("status", "/api/v1/status"),
    ] {
        figures.add_ms(name, http::median_time(&gateway, path, RUNS)?);
    }
    Ok(figures)
}
