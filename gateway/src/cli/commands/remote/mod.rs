//! The commands that talk to a running gateway over its API. `docs/reference/cli.md` describes them.

mod client;
mod follow;
pub(super) mod interests;
pub(super) mod nodes;
pub(super) mod readings;
pub(super) mod set_aside;
mod table;

use std::ffi::OsString;

#[derive(Debug, clap::Args)]
struct Remote {
    /// The gateway; its token, if it needs one, comes from CATCHMENT_TOKEN [default: http://127.0.0.1:8154]
    #[arg(long, global = true, env = "CATCHMENT_URL", hide_env_values = true)]
    url: Option<String>,
    /// PEM file of the authority that signed the gateway's certificate [default: the system's]
    #[arg(long, global = true, env = "CATCHMENT_CA", value_name = "FILE")]
    // Not a `PathBuf`, which clap would refuse to make of an empty variable.
    ca: Option<OsString>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}
