//! `catchment provision`: a microcontroller node's settings, as a file to flash beside the firmware.

use std::path::PathBuf;

use catchment_protocol::{Provision, Settings};

use crate::cli::config::NodeIdentityFlags;
use crate::sys::failure::Failure;
use crate::sys::{files, key};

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
    #[command(flatten)]
    identity: NodeIdentityFlags,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (id, position, mesh) = args.identity.load()?;
    let key = key::load_existing(&mesh.paths)?;
    let settings = Settings::new(Provision { id, key, channel: mesh.channel, pan_id: mesh.pan_id, position });
    let hex = intel_hex(Provision::ADDRESS, settings.to_bytes().as_ref());
    let name = args.output.display();
    // An existing file is never overwritten: a mistyped name could be the firmware's image, or the key.
    files::create(&args.output, hex.as_bytes()).map_err(|error| {
        Failure::new(format!("cannot write {name}: {error}"), "name a new file, in a folder that you can write to")
    })?;
    tracing::info!("wrote the settings of node {id} to {name}; flash it, then delete it, for it holds the key");
    Ok(())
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
