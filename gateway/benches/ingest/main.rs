//! Measures the built gateway from outside. docs/reference/performance.md describes each mode.

mod figures;
mod modes;
mod rig;

use std::path::PathBuf;

use clap::{Parser, ValueEnum, value_parser};

use self::rig::{INTERVAL_S, Rig, Size, Store};

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    /// Readings a second from the serial ports to the store, beside the store's bare limit
    Throughput,
    /// The same, beside a Node-RED flow; needs npm
    NodeRed,
    /// Frame in to ACK out, beside one sync
    Latency,
    /// Start to ready; then memory, CPU and writes with no traffic
    Idle,
    /// Bytes written at one frame a second, and how long readings wait in the journal
    Wear,
    /// Memory with a backlog in the journal, and the time to catch up
    Backlog,
    /// Bytes a reading, queries, and memory while exporting
    Queries,
    /// Hourly means over HTTP, and memory after heavy queries
    Series,
    /// Ingest beside four clients that query without pause
    Busy,
    /// Interests, metrics and status after three years of three interests a week
    History,
    /// Memory for eight calls at once, with 64,512 nodes
    Crowd,
    /// Time and memory at ten times the readings, nodes, interests and stream clients
    Growth,
    /// The simulator's speed at 1,024 nodes
    Simulator,
}

/// Measures the built gateway from outside
#[derive(Parser)]
#[command(name = "ingest", bin_name = "cargo bench -p catchment --bench ingest --")]
struct Options {
    #[arg(value_enum, default_value = "throughput")]
    mode: Mode,
    /// Print the figures as one line of JSON
    #[arg(long)]
    json: bool,
    #[arg(long, value_enum, default_value = "postgres")]
    store: Store,
    /// [default: 1000000; backlog and queries 10000000; series 501000; history 187200; growth 100000]
    #[arg(long, value_parser = value_parser!(u32).range(1..=100_000_000))]
    readings: Option<u32>,
    #[arg(long, default_value_t = 200, value_parser = value_parser!(u16).range(1..=5000))]
    nodes: u16,
    #[arg(long, default_value_t = 4, value_parser = value_parser!(u16).range(1..=64))]
    radios: u16,
    /// How long latency, idle and wear measure, and series rests, in seconds
    #[arg(long, default_value_t = 60, value_parser = value_parser!(u32).range(1..=3600))]
    seconds: u32,
    /// Where the gateway's data folder goes: the disk to measure
    #[arg(long, default_value = env!("CARGO_TARGET_TMPDIR"), hide_default_value = true)]
    folder: PathBuf,
    /// The binary to measure [default: the one just built]
    #[arg(long, env = "CATCHMENT_BENCH_BINARY", default_value = env!("CARGO_BIN_EXE_catchment"))]
    #[arg(hide_default_value = true)]
    binary: PathBuf,
    /// Given by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> anyhow::Result<()> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args_os().any(|argument| argument == "--bench") {
        eprintln!("The benchmarks run only under `cargo bench`");
        return Ok(());
    }
    let Options { mode, json, store, readings, nodes, radios, seconds, folder, binary, .. } = Options::parse();
    let size =
        |usual| Size { readings: readings.unwrap_or(usual), nodes, radios, interests: 1, interval_s: INTERVAL_S };
    let rig = Rig::new(&binary, &folder, store)?;
    let figures = match mode {
        Mode::Throughput => modes::throughput::measure(&rig, size(1_000_000)),
        Mode::NodeRed => modes::node_red::measure(&rig, size(1_000_000)),
        Mode::Latency => modes::latency::measure(&rig, size(seconds * modes::latency::RATE)),
        Mode::Idle => modes::idle::measure(&rig, size(0), seconds),
        Mode::Wear => modes::wear::measure(&rig, size(seconds)),
        Mode::Backlog => modes::backlog::measure(&rig, size(10_000_000)),
        Mode::Queries => modes::queries::measure(&rig, size(10_000_000)),
        Mode::Series => modes::series::measure(&rig, size(501_000), seconds),
        Mode::Busy => modes::busy::measure(&rig, size(1_000_000)),
        Mode::History => modes::history::measure(&rig, size(187_200)),
        Mode::Crowd => modes::crowd::measure(&rig, size(1)),
        Mode::Growth => modes::growth::measure(&rig, size(100_000)),
        Mode::Simulator => modes::simulator::measure(&rig),
    }?;
    println!("{}", if json { figures.to_json() } else { figures.to_table() });
    Ok(())
}
