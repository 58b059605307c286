//! One gateway's data folder, database and field.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use catchment_test_kit::{Gateway, Process};
use serde_json::json;
use tempfile::TempDir;

use super::{Field, Pace, Rig, Size, Sql, Store, Traffic, field::Sent, free_port};

/// How often the database is asked what it has. More often would slow it; less would blur the time.
const COUNT_PERIOD: Duration = Duration::from_millis(20);
const READY_PERIOD: Duration = Duration::from_millis(1);

pub(crate) struct Site<'a> {
    pub(crate) field: Field,
    /// From the start of the process to ready, with an empty folder and database.
    pub(crate) first_start: Duration,
    rig: &'a Rig,
    size: Size,
    tags: Vec<u32>,
    database: Option<String>,
    data_dir: TempDir,
}

impl<'a> Site<'a> {
    /// One with no readings, whose interests began so long ago that all of `size` are due.
    pub(crate) fn new(rig: &'a Rig, size: Size) -> Result<Self> {
        let database = (rig.store == Store::Postgres).then(|| rig.create_database()).transpose()?;
        let (field, data_dir) = (Field::new(rig, size)?, tempfile::tempdir_in(rig.folder())?);
        let mut site = Self { field, first_start: Duration::ZERO, rig, size, tags: Vec::new(), database, data_dir };
        let mut gateway;
        (gateway, site.first_start) = site.start_until("/readyz")?;
        let mut ids = Vec::new();
        for number in 0..size.interests {
            let attribute = if number == 0 { "temperature".into() } else { format!("sensor{number}") };
            let posted =
                gateway.send("POST", "/api/v1/interests", json!({"attribute": attribute, "interval": size.interval_s}));
            ids.push(posted.json()["id"].as_i64().with_context(|| format!("no interest: {}", posted.text))?);
        }
        gateway.process.terminate();

        let (mut sql, age_s) = (site.sql()?, u64::from(size.samples()) * u64::from(size.interval_s));
        sql.run(&format!("UPDATE interests SET start_time = start_time - {age_s} * {}", site.second()))?;
        for id in ids {
            site.tags.push(sql.number(&format!("SELECT tag FROM interests WHERE id = {id}"))? as u32);
        }
        Ok(site)
    }

    /// One whose first interest is live. Each further one began `apart_s` before the last, and ended with its samples.
    pub(crate) fn with_past(rig: &'a Rig, size: Size, apart_s: u32) -> Result<Self> {
        let mut site = Self::new(rig, Size { interests: 1, readings: size.samples() * u32::from(size.nodes), ..size })?;
        let (count, second, duration_s) = (size.interests - 1, site.second(), size.samples() * size.interval_s);
        let spec = json!({"attribute": "temperature", "interval": size.interval_s, "duration": duration_s});
        site.sql()?.run(&format!(
            "WITH RECURSIVE past (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM past WHERE n < {count})
             INSERT INTO interests (network, tag, attribute, unit, spec, start_time, end_time)
             SELECT network, n, attribute, unit, '{spec}', start_time - n * {apart_s} * {second},
                    start_time - (n * {apart_s} - {duration_s}) * {second} FROM past, interests"
        ))?;
        site.tags.extend(1..=u32::from(count));
        site.size = size;
        Ok(site)
    }

    /// SQL for what a time grows by in one second.
    fn second(&self) -> &'static str {
        if self.database.is_some() { "interval '1 s'" } else { "1000" }
    }

    pub(crate) fn sql(&self) -> Result<Sql<'a>> {
        match &self.database {
            Some(url) => Sql::postgres(self.rig, url),
            None => Sql::sqlite(self.rig, &self.sqlite_file()),
        }
    }

    pub(crate) fn sqlite_file(&self) -> PathBuf {
        self.data_dir.path().join("catchment.db")
    }

    /// A gateway whose radios and database are up.
    pub(crate) fn start(&self) -> Result<Gateway> {
        Ok(self.start_until("/readyz")?.0)
    }

    /// Starts a gateway, and tells how soon `path` answered 200.
    pub(crate) fn start_until(&self, path: &str) -> Result<(Gateway, Duration)> {
        let (mut command, address) = (self.rig.catchment(), format!("127.0.0.1:{}", free_port()?));
        command.args(["serve", "--listen", &address, "--data-dir"]).arg(self.data_dir.path());
        command.args(self.field.urls.iter().map(|url| format!("--radio={url}")));
        command.envs(self.database.as_ref().map(|url| ("CATCHMENT_DATABASE", url)));
        command.env("CATCHMENT_RATE_LIMIT", "100000");
        let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
        let (started, process) = (Instant::now(), Process::spawn(command));
        let answers = || Ok(agent.get(format!("http://{address}{path}")).call().is_ok().into());
        self.rig.wait(path, READY_PERIOD, 1, answers).with_context(|| process.output())?;
        let time = started.elapsed();
        Ok((Gateway::at(process), time))
    }

    /// All the readings, with up to `most` in a frame.
    pub(crate) fn traffic(&self, most: usize) -> Traffic {
        eprintln!("Sealing {} readings from {} nodes", self.size.total(), self.size.nodes);
        Traffic::seal(self.size, &self.tags, most)
    }

    /// Sends all the readings to a running gateway, in full frames. Gives the time from the first frame to the last
    /// commit.
    pub(crate) fn load(&self) -> Result<(Duration, Sent)> {
        let traffic = self.traffic(usize::MAX);
        self.settle()?;
        let sent = self.field.send(traffic, Pace::Flood)?;
        Ok((self.await_stored()? - sent.started, sent))
    }

    /// So that what was written before does not weigh on what is timed next.
    pub(crate) fn settle(&self) -> Result<()> {
        if self.database.is_some() {
            self.sql()?.run("CHECKPOINT")?;
        }
        Ok(())
    }

    /// Does what autovacuum would have done over the weeks that the readings take. It shrinks nothing.
    pub(crate) fn tidy(&self) -> Result<()> {
        if self.database.is_some() {
            self.sql()?.run("VACUUM ANALYZE")?;
        }
        self.settle()
    }

    /// Tells when all the readings were committed, and then checks them.
    pub(crate) fn await_stored(&self) -> Result<Instant> {
        let mut sql = self.sql()?;
        // `series` changes in the readings' transaction, and is cheap to ask.
        let stored = || Ok(sql.number("SELECT sum(readings) FROM series")? as u32);
        self.rig.wait("the readings to be stored", COUNT_PERIOD, self.size.total(), stored)?;
        let committed = Instant::now();
        sql.check("readings", self.size).map(|()| committed)
    }
}

impl Drop for Site<'_> {
    /// Or autovacuum would work on it during the next measurement.
    fn drop(&mut self) {
        let name = self.database.as_ref().and_then(|url| url.rsplit('/').next());
        if let (Some(name), Some(cluster)) = (name, self.rig.cluster.get())
            && let Ok(mut sql) = Sql::postgres(self.rig, &cluster.url())
        {
            sql.run(&format!("DROP DATABASE {name} WITH (FORCE)")).ok();
        }
    }
}
