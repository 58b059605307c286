//! The data folder, apart from the store's files. The store's lock keeps a second gateway out of all of it.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use catchment_protocol::NodeId;
use serde::de::DeserializeOwned;

use crate::sys::failure::Failure;
use crate::sys::files;

const KEY_FILE: &str = "network.key";
const SINK_IDS_FILE: &str = "sink-ids.json";
const MQTT_CLIENT_FILE: &str = "mqtt-client-id";
/// In a backup, or a folder that is being restored, until all of it is synced.
pub(crate) const UNFINISHED: &str = "unfinished-copy";
const MAX_STATE_BYTES: u64 = 1024 * 1024;

/// Where the user wants the data folder and the key file.
#[derive(Debug)]
pub(crate) struct Paths {
    pub(crate) data_dir: PathBuf,
    pub(crate) key_file: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub(crate) struct DataDir(PathBuf);

impl DataDir {
    /// Makes the folder if it is absent. A new or empty one becomes private; one in use keeps its owner's choice.
    pub(crate) fn prepare(path: &Path) -> Result<Self, Failure> {
        let unusable = |error| {
            let cause = format!("cannot use {} as the data folder: {error}", path.display());
            Failure::new(cause, "give --data-dir a folder that this user can write to")
        };
        if path.join(UNFINISHED).exists() {
            let cause = format!("{} is a copy that was never finished", path.display());
            return Err(Failure::new(cause, "delete it, and run `catchment restore` again"));
        }
        files::create_private_dir(path).map_err(unusable)?;
        if fs::read_dir(path).map_err(unusable)?.next().is_none()
            && let Err(error) = fs::set_permissions(path, Permissions::from_mode(0o700))
        {
            tracing::warn!("cannot make {} private: {error}", path.display());
        }
        Ok(Self(path.to_owned()))
    }

    pub(crate) fn key_file(&self) -> PathBuf {
        self.0.join(KEY_FILE)
    }

    /// The ids given to radios whose URL has none, by device.
    pub(crate) fn sink_ids(&self) -> BTreeMap<String, u16> {
        read_state(&self.0.join(SINK_IDS_FILE))
    }

    pub(crate) fn keep_sink_ids(&self, ids: &BTreeMap<String, u16>) -> io::Result<()> {
        files::replace(&self.0.join(SINK_IDS_FILE), &serde_json::to_vec_pretty(ids)?)
    }

    /// The file of a node's queue. It is named after the node, so that several nodes and a gateway can share the
    /// folder.
    pub(crate) fn queue_file(&self, node: NodeId) -> PathBuf {
        self.0.join(format!("node-{node}.db"))
    }

    /// The file in which a node keeps its interests.
    pub(crate) fn interests_file(&self, node: NodeId) -> PathBuf {
        self.0.join(format!("node-{node}.interests"))
    }

    /// A frame counter that this sink or node has not reached in any earlier run.
    pub(crate) fn frame_counter(&self, station: NodeId) -> u32 {
        read_state(&self.counter_file(station))
    }

    pub(crate) fn keep_frame_counter(&self, station: NodeId, counter: u32) -> io::Result<()> {
        files::replace(&self.counter_file(station), format!("{counter}\n").as_bytes())
    }

    /// This gateway's MQTT client id. It is made at first use, of 23 letters and digits, which every broker must
    /// accept.
    pub(crate) fn mqtt_client_id(&self) -> io::Result<String> {
        let path = self.0.join(MQTT_CLIENT_FILE);
        let kept = match files::read_limited(&path, u16::MAX.into()) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            read => String::from_utf8_lossy(&read?).replace(|c: char| !c.is_ascii_graphic(), ""),
        };
        if !kept.is_empty() {
            return Ok(kept);
        }
        let id =
            format!("catchment{:014x}", getrandom::u64().map_err(|error| io::Error::other(error.to_string()))? >> 8);
        files::replace(&path, format!("{id}\n").as_bytes()).map(|()| id)
    }

    fn counter_file(&self, station: NodeId) -> PathBuf {
        self.0.join(format!("station-{station}.counter"))
    }
}

/// Reads a small JSON file, or gives the default if it is damaged. The mesh copes with a new sink id and with a counter
/// that went back, so that need not stop the gateway.
fn read_state<T: DeserializeOwned + Default>(path: &Path) -> T {
    let read = files::read_limited(path, MAX_STATE_BYTES).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
    read.unwrap_or_else(|error| {
        if error.kind() != ErrorKind::NotFound {
            tracing::warn!("cannot read {}, so it starts afresh: {error}", path.display());
        }
        T::default()
    })
}
