//! What Linux has counted for a process since its start.

use std::fs;

use anyhow::{Context, Result};
use catchment_test_kit::Process;

/// The unit of times in /proc.
const TICKS_PER_S: f64 = 100.0;

#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub(crate) rss_mib: f64,
    pub(crate) peak_rss_mib: f64,
    pub(crate) cpu_s: f64,
    pub(crate) written_bytes: f64,
}

impl Usage {
    pub(crate) fn of(process: &Process) -> Result<Self> {
        Self::read(&process.id().to_string())
    }

    pub(super) fn of_this_thread() -> Result<Self> {
        Self::read("thread-self")
    }

    fn read(whose: &str) -> Result<Self> {
        let read = |file: &str| {
            let path = format!("/proc/{whose}/{file}");
            fs::read_to_string(&path).with_context(|| format!("cannot read {path}; the benchmarks need Linux"))
        };
        let (status, io, stat) = (read("status")?, read("io")?, read("stat")?);
        // The name before these fields may hold spaces. The two are `utime` and `stime`.
        let ticks = stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11).take(2);
        Ok(Self {
            rss_mib: number_after("VmRSS:", &status)? / 1024.0,
            peak_rss_mib: number_after("VmHWM:", &status)? / 1024.0,
            cpu_s: ticks.map(str::parse::<f64>).sum::<Result<f64, _>>()? / TICKS_PER_S,
            written_bytes: number_after("write_bytes:", &io)?,
        })
    }
}

fn number_after(label: &str, text: &str) -> Result<f64> {
    let number = text.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok());
    number.with_context(|| format!("/proc lacks {label:?}, so the process has ended"))
}
