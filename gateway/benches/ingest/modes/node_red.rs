//! The gateway, and then a Node-RED flow that takes the same readings from a serial line to a plain table.

use std::{
    fs,
    io::Write,
    os::fd::AsFd,
    path::{Path, PathBuf},
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use catchment_test_kit::{Process, Terminal};
use nix::poll::{PollFd, PollFlags, poll};

use super::throughput;
use crate::{
    figures::Figures,
    rig::{INTERVAL_S, Rig, Site, Size, Sql, Store, Usage, free_port},
};

const FILES: [(&str, &str); 3] = [
    ("package.json", include_str!("../node-red/package.json")),
    ("settings.json", include_str!("../node-red/settings.json")),
    ("flows.json", include_str!("../node-red/flows.json")),
];
const TABLE: &str = include_str!("../node-red/table.sql");
/// Lines that may be on their way. The flow has no back-pressure, and would otherwise queue them all in memory.
const WINDOW: usize = 10_000;
/// Of the first sample, in seconds since 1970.
const START_S: u64 = 1_767_225_600;

pub(crate) fn measure(rig: &Rig, size: Size) -> Result<Figures> {
    ensure!(rig.store == Store::Postgres, "the flow writes to Postgres; leave out --store");
    let (folder, mut figures) = (install()?, Figures::default());
    let rate = throughput::ingest(&Site::new(rig, size)?, size, &mut figures)?;

    let (database, terminal) = (rig.create_database()?, Terminal::create()?);
    let mut sql = Sql::postgres(rig, &database)?;
    sql.run(TABLE)?;
    sql.run("CHECKPOINT")?;
    let mut command = Command::new("node");
    command.args(["node_modules/node-red/red.js", "--settings", "settings.json", "--userDir", "."]);
    command.args(["--port", &free_port()?.to_string(), "flows.json"]).current_dir(folder);
    command.env("DATABASE", &database).env("SERIAL_PORT", &terminal.path);
    let node_red = Process::spawn(command);
    node_red.wait_for_line("opened at");
    let time = feed(rig, &terminal, size).with_context(|| node_red.output())?;
    sql.check("readings", size)?;

    let (usage, theirs) = (Usage::of(&node_red)?, f64::from(size.total()) / time.as_secs_f64());
    figures.add("node_red_readings_per_s", theirs);
    figures.add("node_red_cpu_s", usage.cpu_s);
    figures.add("node_red_peak_rss_mib", usage.peak_rss_mib);
    figures.add("ratio_to_node_red", rate / theirs);
    Ok(figures)
}

fn install() -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("node-red");
    fs::create_dir_all(&folder)?;
    FILES.iter().try_for_each(|(name, content)| fs::write(folder.join(name), content))?;
    eprintln!("Installing Node-RED with npm, in {}", folder.display());
    let mut npm = Command::new("npm");
    npm.args(["install", "--no-audit", "--no-fund", "--ignore-scripts"]).current_dir(&folder).stdout(std::io::stderr());
    let status = npm.status().context("cannot run npm; install Node.js 20 or later")?;
    ensure!(status.success(), "npm failed; the cause is above");
    Ok(folder)
}

/// Writes a line for each reading. The flow answers each commit with a line that gives its number of rows.
fn feed(rig: &Rig, terminal: &Terminal, size: Size) -> Result<Duration> {
    let mut text = Vec::new();
    for sample in 0..size.samples() {
        let time = START_S + u64::from(sample) * u64::from(INTERVAL_S);
        for node in 1..=size.nodes {
            writeln!(text, "{time},1,{node},temperature,{},1", f64::from(Size::value(node, sample)) / 100.0)?;
        }
    }
    let mut lines = text.split_inclusive(|byte| *byte == b'\n');
    let (mut output, mut answers, mut offered, mut committed) = (Vec::new(), Vec::new(), 0, 0);
    let started = Instant::now();
    rig.wait("Node-RED", Duration::ZERO, size.total(), || {
        for line in lines.by_ref().take(committed + WINDOW - offered) {
            output.extend_from_slice(line);
            offered += 1;
        }
        let room = if output.is_empty() { PollFlags::empty() } else { PollFlags::POLLOUT };
        poll(&mut [PollFd::new(terminal.device.as_fd(), PollFlags::POLLIN | room)], 100_u8)?;
        terminal.write(&mut output)?;
        answers.extend(terminal.read()?);
        while let Some(end) = answers.iter().position(|byte| *byte == b'\n') {
            committed += str::from_utf8(&answers[..end])?.parse::<usize>()?;
            answers.drain(..=end);
        }
        Ok(committed as u32)
    })?;
    Ok(started.elapsed())
}
