//! Clients of the gateway's API.

use std::{
    io::{self, BufRead, BufReader},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow};
use catchment_test_kit::Gateway;

use crate::figures::percentile;

const CLIENTS: usize = 4;

/// The longest pages, and a width that the roll-ups cannot give, so that every reading is read.
const HEAVY_QUERIES: [&str; 6] = [
    "/api/v1/readings/series?bucket=1439m",
    "/api/v1/readings?order=desc&limit=10000",
    "/api/v1/readings/series?bucket=1h",
    "/api/v1/readings?format=csv&limit=10000",
    "/api/v1/interests",
    "/api/v1/topology",
];

/// What the clients of [`beside_heavy_queries`] met.
#[derive(Default)]
pub(crate) struct Asked {
    pub(crate) times: Vec<Duration>,
    pub(crate) refusals: Vec<String>,
}

/// The body of an answer, as it comes. A status other than 200 is an error.
pub(crate) fn open(gateway: &Gateway, path: &str) -> Result<impl BufRead + Send + use<>> {
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    let answer = agent.get(format!("http://{}{path}", gateway.address)).call().with_context(|| path.to_owned())?;
    Ok(BufReader::with_capacity(1 << 16, answer.into_body().into_reader()))
}

/// Reads an answer to its last byte, and gives its length.
pub(crate) fn drain(gateway: &Gateway, path: &str) -> Result<u64> {
    Ok(io::copy(&mut open(gateway, path)?, &mut io::sink())?)
}

pub(crate) fn median_time(gateway: &Gateway, path: &str, runs: usize) -> Result<Duration> {
    let time = |_| {
        let started = Instant::now();
        drain(gateway, path).map(|_| started.elapsed())
    };
    Ok(percentile(&mut (0..runs).map(time).collect::<Result<Vec<_>>>()?, 50))
}

/// Runs each client, by its number, on a thread of its own.
pub(crate) fn at_once<T: Send>(clients: usize, client: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    thread::scope(|scope| {
        let client = &client;
        let threads: Vec<_> = (0..clients).map(|number| scope.spawn(move || client(number))).collect();
        threads.into_iter().map(|thread| thread.join().map_err(|_| anyhow!("a client panicked"))?).collect()
    })
}

/// Does `work` while four clients go through the heavy queries without pause.
pub(crate) fn beside_heavy_queries<T>(gateway: &Gateway, work: impl FnOnce() -> Result<T>) -> Result<(T, Asked)> {
    /// Stops the clients also if `work` panics.
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let is_done = AtomicBool::new(false);
    let client = |number| {
        let mut asked = Asked::default();
        for path in HEAVY_QUERIES.iter().cycle().skip(number).take_while(|_| !is_done.load(Relaxed)) {
            let started = Instant::now();
            asked.refusals.extend(drain(gateway, path).err().map(|error| format!("{error:#}")));
            asked.times.push(started.elapsed());
        }
        Ok(asked)
    };
    thread::scope(|scope| {
        let (clients, stop) = (scope.spawn(|| at_once(CLIENTS, client)), Stop(&is_done));
        let outcome = work();
        drop(stop);
        let mut all = Asked::default();
        for asked in clients.join().map_err(|_| anyhow!("a client panicked"))?? {
            all.times.extend(asked.times);
            all.refusals.extend(asked.refusals);
        }
        Ok((outcome?, all))
    })
}
