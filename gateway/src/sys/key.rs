//! The network key: from `CATCHMENT_NETWORK_KEY` or a key file. It is never a flag, and never logged.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use catchment_input::decode_text;
use catchment_protocol::NetworkKey;

use crate::sys::data_dir::{DataDir, Paths};
use crate::sys::failure::Failure;
use crate::sys::{files, random};

pub(crate) const VARIABLE: &str = "CATCHMENT_NETWORK_KEY";
const MAX_FILE_BYTES: u64 = 1024;
const HOW_TO_MAKE: &str = "give 32 hex digits, as `openssl rand -hex 16` prints them";

/// The key that [`find`] gives, or else a new one in the data folder.
pub(crate) fn load(paths: &Paths) -> Result<NetworkKey, Failure> {
    find(paths)?.map_or_else(|| make(&own_file(paths)?), Ok)
}

/// The key for a node, which must not make one up: no gateway would have it.
pub(crate) fn load_existing(paths: &Paths) -> Result<NetworkKey, Failure> {
    if let Some(key) = find(paths)? {
        return Ok(key);
    }
    let path = own_file(paths)?;
    let remedy = format!("copy network.key from the gateway's data folder to {}, or set {VARIABLE}", path.display());
    Err(Failure::new("a node needs its gateway's network key, and there is none", remedy))
}

/// The key in the variable, else in the key file that was named, else in the data folder.
pub(crate) fn find(paths: &Paths) -> Result<Option<NetworkKey>, Failure> {
    let variable = std::env::var_os(VARIABLE).map(|text| text.to_string_lossy().into_owned());
    if let Some(text) = variable.filter(|text| !text.trim().is_empty()) {
        return parse(&text).map(Some).map_err(|failure| failure.at(VARIABLE));
    }
    // A named file that is missing is a mistake: a new key would cut off every node.
    if let Some(path) = &paths.key_file {
        return read(path).map(Some);
    }
    let path = own_file(paths)?;
    path.symlink_metadata().is_ok().then(|| read(&path)).transpose()
}

fn own_file(paths: &Paths) -> Result<PathBuf, Failure> {
    Ok(DataDir::prepare(&paths.data_dir)?.key_file())
}

fn make(path: &Path) -> Result<NetworkKey, Failure> {
    match files::create(path, format!("{}\n", hex::encode(random::bytes::<16>()?)).as_bytes()) {
        Ok(()) => tracing::info!("made a network key in {}; the nodes need the same one", path.display()),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
        Err(error) => {
            let cause = format!("cannot write the key file {}: {error}", path.display());
            return Err(Failure::new(cause, "give --data-dir a folder that this user can write to"));
        }
    }
    read(path)
}

fn read(path: &Path) -> Result<NetworkKey, Failure> {
    let name = path.display();
    let bytes = files::read_limited(path, MAX_FILE_BYTES).map_err(|error| {
        Failure::new(format!("cannot read the key file {name}: {error}"), "check its path and its owner")
    })?;
    files::warn_if_public(path, "the network key");
    parse(&decode_text(&bytes).unwrap_or_default()).map_err(|failure| failure.at(name))
}

/// Reads a key, with or without quotes: container and service files often keep those that a shell would take off.
fn parse(text: &str) -> Result<NetworkKey, Failure> {
    text.trim().trim_matches(['"', '\'']).parse().map_err(|_| Failure::new("this is not a network key", HOW_TO_MAKE))
}
