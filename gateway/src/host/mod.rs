//! What the gateway's sinks and the Linux node both need in order to run the protocol.

mod counter;
mod uptime;

pub(crate) use self::counter::CounterFile;
pub(crate) use self::uptime::Uptime;
use crate::sys::data_dir::Paths;

/// What a gateway and its nodes must agree on: the channel, the PAN and, through `paths`, the key.
#[derive(Debug)]
pub(crate) struct MeshOptions {
    pub(crate) channel: u8,
    pub(crate) pan_id: u16,
    pub(crate) paths: Paths,
}
