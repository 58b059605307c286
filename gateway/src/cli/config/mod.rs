//! The gateway's options. Each is a flag, a `CATCHMENT_*` variable and a key in a TOML file, in that precedence.

mod file;
mod node;
mod sources;
#[cfg(test)]
mod tests;
mod values;

use std::net::SocketAddr;
use std::num::NonZeroU32;

use catchment_radio_bridge::RadioUrl;

use crate::api::server::TlsFiles;
use crate::domain::access::DEFAULT_RATE_LIMIT;
use crate::host::MeshOptions;
use crate::outputs::mqtt::BrokerUrl;
use crate::store::{DEFAULT_JOURNAL_LIMIT, DEFAULT_MAX_NODES, DatabaseUrl, Retention, StoreOptions};
use crate::sys::data_dir::Paths;
use crate::sys::failure::Failure;
pub(crate) use node::{NodeFlags, NodeIdentityFlags};
use sources::Sources;

/// A commented configuration file that sets nothing.
pub(crate) const TEMPLATE: &str = include_str!("template.toml");

const DEFAULT_CHANNEL: u8 = 15;
const DEFAULT_PAN_ID: u16 = 0xCA7C;
const DEFAULT_LISTEN: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 8154);
const DEFAULT_NETWORK: &str = "default";
/// Kept for `catchment demo`, so that simulated readings never land among real ones.
const DEMO_NETWORK: &str = "demo";

/// Every key of the file. Its flag and its variable are spelt after it.
const KEYS: [&str; 21] = [
    "listen",
    "tls_cert",
    "tls_key",
    "rate_limit",
    "radio",
    "data_dir",
    "key_file",
    "database",
    "journal_limit",
    "retention",
    "max_nodes",
    "mqtt",
    "cors_origin",
    "network",
    "channel",
    "pan_id",
    "id",
    "position",
    "sensor",
    "sensor_timeout",
    "battery",
];

/// The flags of `serve`. They stay text here, so that a value is checked the same way wherever it came from.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct Flags {
    /// A dongle, such as spinel:///dev/ttyACM0; repeat for more [env: CATCHMENT_RADIO]
    #[arg(long, value_name = "URL")]
    radio: Vec<String>,
    /// HTTP address; beyond loopback it needs a token [default: 127.0.0.1:8154] [env: CATCHMENT_LISTEN]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Serve HTTPS with this PEM certificate chain [env: CATCHMENT_TLS_CERT]
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<String>,
    /// The certificate's PEM private key [env: CATCHMENT_TLS_KEY]
    #[arg(long, value_name = "FILE")]
    tls_key: Option<String>,
    /// Requests a second for each token [default: 200] [env: CATCHMENT_RATE_LIMIT]
    #[arg(long, value_name = "N")]
    rate_limit: Option<String>,
    /// A postgres:// URL [default: SQLite in the data folder] [env: CATCHMENT_DATABASE]
    #[arg(long, value_name = "URL")]
    database: Option<String>,
    /// How much may wait on disk for the database [default: 1GiB] [env: CATCHMENT_JOURNAL_LIMIT]
    #[arg(long, value_name = "SIZE")]
    journal_limit: Option<String>,
    /// Remove readings older than this, such as 90d; hourly roll-ups stay [default: off] [env: CATCHMENT_RETENTION]
    #[arg(long, value_name = "AGE")]
    retention: Option<String>,
    /// How many nodes to list; readings of any further ones are still stored [default: 10000] [env: CATCHMENT_MAX_NODES]
    #[arg(long, value_name = "N")]
    max_nodes: Option<String>,
    /// A broker to publish to, such as mqtt://localhost [default: off] [env: CATCHMENT_MQTT]
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,
    /// A site whose pages may call the API, such as https://board.example; repeat for more [env: CATCHMENT_CORS_ORIGIN]
    #[arg(long, value_name = "ORIGIN")]
    cors_origin: Vec<String>,
    /// This network's name; several can share a database [default: default] [env: CATCHMENT_NETWORK]
    #[arg(long, value_name = "NAME")]
    network: Option<String>,
    #[command(flatten)]
    mesh: MeshFlags,
}

/// What a gateway and its nodes must agree on. `sim serve` takes these too, so that the two agree with no set-up.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct MeshFlags {
    /// IEEE 802.15.4 channel, 11 to 26 [default: 15] [env: CATCHMENT_CHANNEL]
    #[arg(long, value_name = "N")]
    channel: Option<String>,
    /// IEEE 802.15.4 PAN id [default: 0xCA7C] [env: CATCHMENT_PAN_ID]
    #[arg(long, value_name = "HEX")]
    pan_id: Option<String>,
    /// Folder for the store, journal, key and counters [default: the platform's] [env: CATCHMENT_DATA_DIR]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<String>,
    /// File that holds the network key [default: network.key in the data folder] [env: CATCHMENT_KEY_FILE]
    #[arg(long, value_name = "FILE")]
    key_file: Option<String>,
    /// TOML file of options; `catchment config` prints one [env: CATCHMENT_CONFIG]
    #[arg(long, value_name = "FILE")]
    config: Option<String>,
}

/// The flags that lead a command to a gateway's store.
#[derive(Debug, clap::Args)]
pub(crate) struct StoreFlags {
    /// The gateway's data folder [default: the platform's] [env: CATCHMENT_DATA_DIR]
    #[arg(long, value_name = "DIR", global = true)]
    data_dir: Option<String>,
    /// The gateway's postgres:// URL, if it has one [env: CATCHMENT_DATABASE]
    #[arg(long, value_name = "URL", global = true)]
    database: Option<String>,
    /// The gateway's network [default: default] [env: CATCHMENT_NETWORK]
    #[arg(long, value_name = "NAME", global = true)]
    network: Option<String>,
    /// The gateway's TOML file of options [env: CATCHMENT_CONFIG]
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<String>,
}

/// Checked options.
#[derive(Debug)]
pub(crate) struct Config {
    pub(crate) listen: SocketAddr,
    pub(crate) tls: Option<TlsFiles>,
    pub(crate) rate_limit: NonZeroU32,
    pub(crate) radios: Vec<RadioUrl>,
    pub(crate) database: Option<DatabaseUrl>,
    /// In bytes.
    pub(crate) journal_limit: u64,
    pub(crate) retention: Option<Retention>,
    pub(crate) max_nodes: u32,
    pub(crate) mqtt: Option<BrokerUrl>,
    /// As browsers spell them.
    pub(crate) cors_origins: Vec<String>,
    pub(crate) network: String,
    pub(crate) mesh: MeshOptions,
}

impl StoreFlags {
    pub(crate) fn load(self) -> Result<Config, Failure> {
        let Self { data_dir, database, network, config } = self;
        Flags { database, network, mesh: MeshFlags { data_dir, config, ..MeshFlags::default() }, ..Flags::default() }
            .load()
    }
}

impl Flags {
    pub(crate) fn load(&self) -> Result<Config, Failure> {
        self.resolve(&self.mesh.sources()?)
    }

    fn resolve(&self, sources: &Sources) -> Result<Config, Failure> {
        let network = sources.get("network", self.network.as_deref(), values::network)?;
        let journal_limit = sources.get("journal_limit", self.journal_limit.as_deref(), values::size)?;
        Ok(Config {
            listen: sources.get("listen", self.listen.as_deref(), values::listen)?.unwrap_or(DEFAULT_LISTEN),
            tls: self.tls(sources)?,
            rate_limit: sources
                .get("rate_limit", self.rate_limit.as_deref(), values::rate_limit)?
                .unwrap_or(DEFAULT_RATE_LIMIT),
            radios: sources.list("radio", &self.radio, values::radios)?,
            database: sources.get("database", self.database.as_deref(), values::database)?,
            journal_limit: journal_limit.unwrap_or(DEFAULT_JOURNAL_LIMIT),
            retention: sources.get("retention", self.retention.as_deref(), values::retention)?.flatten(),
            max_nodes: sources
                .get("max_nodes", self.max_nodes.as_deref(), values::max_nodes)?
                .unwrap_or(DEFAULT_MAX_NODES),
            mqtt: sources.get("mqtt", self.mqtt.as_deref(), str::parse)?,
            cors_origins: sources.list("cors_origin", &self.cors_origin, values::origins)?,
            network: network.unwrap_or_else(|| DEFAULT_NETWORK.to_owned()),
            mesh: self.mesh.resolve(sources)?,
        })
    }

    fn tls(&self, sources: &Sources) -> Result<Option<TlsFiles>, Failure> {
        match (sources.path("tls_cert", self.tls_cert.as_deref())?, sources.path("tls_key", self.tls_key.as_deref())?) {
            (Some(cert), Some(key)) => Ok(Some(TlsFiles { cert, key })),
            (None, None) => Ok(None),
            _ => Err(Failure::new(
                "HTTPS needs both a certificate and its key",
                "give --tls-cert and --tls-key, which may name the same file",
            )),
        }
    }
}

impl MeshFlags {
    pub(crate) fn load(&self) -> Result<MeshOptions, Failure> {
        self.resolve(&self.sources()?)
    }

    fn sources(&self) -> Result<Sources, Failure> {
        Sources::of_process()?.with_file(self.config.as_deref())
    }

    fn resolve(&self, sources: &Sources) -> Result<MeshOptions, Failure> {
        let data_dir = sources
            .path("data_dir", self.data_dir.as_deref())?
            .or_else(|| Some(dirs::data_local_dir()?.join("catchment")))
            .ok_or_else(|| Failure::new("this user has no home folder to keep data in", "give --data-dir"))?;
        Ok(MeshOptions {
            channel: sources.get("channel", self.channel.as_deref(), values::channel)?.unwrap_or(DEFAULT_CHANNEL),
            pan_id: sources.get("pan_id", self.pan_id.as_deref(), values::pan_id)?.unwrap_or(DEFAULT_PAN_ID),
            paths: Paths { data_dir, key_file: sources.path("key_file", self.key_file.as_deref())? },
        })
    }
}

impl Config {
    pub(crate) fn store_options(&self) -> StoreOptions {
        StoreOptions {
            data_dir: self.mesh.paths.data_dir.clone(),
            network: self.network.clone(),
            database: self.database.clone(),
            journal_limit: self.journal_limit,
            retention: self.retention,
            max_nodes: self.max_nodes,
        }
    }

    /// The options that these flags of `serve` give by themselves, without the process's variables.
    pub(crate) fn from_flags(flags: &[&str]) -> anyhow::Result<Self> {
        let command = <Flags as clap::Args>::augment_args(clap::Command::new("serve").no_binary_name(true));
        let flags = <Flags as clap::FromArgMatches>::from_arg_matches(&command.try_get_matches_from(flags)?)?;
        Ok(flags.resolve(&Sources::default().with_file(flags.mesh.config.as_deref())?)?)
    }

    /// The demo's options. Of the variables it reads only the address: the others lead to real data.
    #[cfg(feature = "simulator")]
    pub(crate) fn for_demo(
        listen: Option<&str>,
        database: Option<&str>,
        folder: &std::path::Path,
    ) -> Result<Self, Failure> {
        let paths = Paths { data_dir: folder.to_owned(), key_file: None };
        Ok(Self {
            listen: Sources::of_process()?.get("listen", listen, values::demo_listen)?.unwrap_or(DEFAULT_LISTEN),
            tls: None,
            rate_limit: DEFAULT_RATE_LIMIT,
            radios: Vec::new(),
            database: Sources::default().get("database", database, values::database)?,
            journal_limit: DEFAULT_JOURNAL_LIMIT,
            retention: None,
            max_nodes: DEFAULT_MAX_NODES,
            mqtt: None,
            cors_origins: Vec::new(),
            network: DEMO_NETWORK.to_owned(),
            mesh: MeshOptions { channel: DEFAULT_CHANNEL, pan_id: DEFAULT_PAN_ID, paths },
        })
    }
}
