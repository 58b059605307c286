//! `catchment provision`: a microcontroller node's settings, as a file to flash beside the firmware.

use std::path::PathBuf;
use std::time::Duration;

use catchment_input::parse_duration;
use catchment_protocol::{ListenPeriod, Provision, Settings};

use crate::cli::config::NodeIdentityFlags;
use crate::sys::failure::Failure;
use crate::sys::{files, key};

/// The usable charge of two alkaline AA cells.
const DEFAULT_BATTERY_MAH: u16 = 2200;

// Intel HEX.
const DATA: u8 = 0;
const END: u8 = 1;
const UPPER_ADDRESS: u8 = 4;
const BYTES_PER_LINE: usize = 16;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The Intel HEX file to write. It holds the network key
    #[arg(value_name = "FILE")]
    output: PathBuf,
    /// Turn the radio off whenever the node can, as one on batteries should
    #[arg(long)]
    sleep: bool,
    /// How often sleeping nodes wake to listen: 500ms, 1s, 2s, 4s, 8s or 16s [default: 4s]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    listen_every: Option<String>,
    /// The battery's usable charge [default: 2200 with --sleep, otherwise no battery]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    battery_mah: Option<String>,
    #[command(flatten)]
    identity: NodeIdentityFlags,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (id, position, mesh) = args.identity.load()?;
    let period = args.listen_every.as_deref().map(listen_period).transpose().map_err(|it| it.at("--listen-every"))?;
    let battery = args.battery_mah.as_deref().map(battery_mah).transpose().map_err(|it| it.at("--battery-mah"))?;
    let key = key::load_existing(&mesh.paths)?;
    let mut settings = Settings::new(Provision { id, key, channel: mesh.channel, pan_id: mesh.pan_id, position });
    settings.sleeps = args.sleep;
    settings.listen_period = period.unwrap_or(ListenPeriod::DEFAULT);
    settings.battery_mah = battery.or(args.sleep.then_some(DEFAULT_BATTERY_MAH));
    if battery.is_some() && !args.sleep {
        tracing::warn!("node {id} will always listen, which takes about 150 mAh a day; add --sleep to avoid that");
    }
    let hex = intel_hex(Provision::ADDRESS, settings.to_bytes().as_ref());
    let name = args.output.display();
    // An existing file is never overwritten: a mistyped name could be the firmware's image, or the key.
    files::create(&args.output, hex.as_bytes()).map_err(|error| {
        Failure::new(format!("cannot write {name}: {error}"), "name a new file, in a folder that you can write to")
    })?;
    tracing::info!("wrote the settings of node {id} to {name}; flash it, then delete it, for it holds the key");
    Ok(())
}

fn listen_period(text: &str) -> Result<ListenPeriod, Failure> {
    let remedy = "give 500ms, 1s, 2s, 4s, 8s or 16s";
    let asked = parse_duration(text).map_err(|error| Failure::new(error.problem, remedy))?;
    ListenPeriod::all()
        .find(|period| Duration::from_millis(period.as_millis().into()) == asked)
        .ok_or_else(|| Failure::new(format!("{text:?} is not a period that nodes can listen at"), remedy))
}

fn battery_mah(text: &str) -> Result<u16, Failure> {
    let lower = text.trim().to_ascii_lowercase();
    lower.strip_suffix("mah").unwrap_or(&lower).trim_end().parse().ok().filter(|mah| *mah > 0).ok_or_else(|| {
        let remedy = format!("give a whole number of mAh from 1 to {}, such as {DEFAULT_BATTERY_MAH}", u16::MAX);
        Failure::new(format!("{text:?} is not a battery's charge"), remedy)
    })
}

/// The bytes must not cross a multiple of 64 KiB.
fn intel_hex(address: u32, bytes: &[u8]) -> String {
    let offsets = (address as u16..).step_by(BYTES_PER_LINE);
    let data: String = bytes.chunks(BYTES_PER_LINE).zip(offsets).map(|(chunk, at)| line(DATA, at, chunk)).collect();
    [line(UPPER_ADDRESS, 0, &address.to_be_bytes()[..2]), data, line(END, 0, &[])].concat()
}

fn line(kind: u8, offset: u16, data: &[u8]) -> String {
    let bytes = [&[data.len() as u8][..], &offset.to_be_bytes(), &[kind], data].concat();
    let checksum = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
    format!(":{}{checksum:02X}\n", hex::encode_upper(bytes))
}
