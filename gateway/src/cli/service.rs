//! A running gateway: the store, a sink for each radio, and the HTTP API.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::time::Duration;

use catchment_protocol::NetworkKey;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::api::metrics::Metrics;
use crate::api::server::{self, Tls};
use crate::api::{self, Gateway, Guard, NodeSwitches};
use crate::cli::config::Config;
use crate::domain::access::HOW_TO_MAKE_A_TOKEN;
use crate::domain::clock::Clock;
use crate::mesh;
use crate::outputs::feed::Feed;
use crate::outputs::mqtt::Publisher;
use crate::outputs::stranded;
use crate::store::{Store, moving};
use crate::sys::data_dir::DataDir;
use crate::sys::failure::Failure;
use crate::sys::key;

/// How long requests under way, and clients that never finish theirs, can hold up a stop.
const STOP_GRACE: Duration = Duration::from_secs(2);
/// How long a database that has begun to hang can hold up the start of the radios.
const DATABASE_WAIT: Duration = Duration::from_secs(2);

pub(crate) struct Service {
    pub(crate) url: String,
    pub(crate) store: Store,
    pub(crate) clock: Clock,
    tasks: JoinSet<()>,
    stop: CancellationToken,
}

impl Service {
    /// Starts everything. A radio or a database that cannot be reached is no error, but a state.
    /// With no `key`, it makes one. Only the demo has `switches`.
    pub(crate) async fn start(
        config: &Config,
        key: Option<NetworkKey>,
        switches: Option<Box<dyn NodeSwitches>>,
    ) -> anyhow::Result<Self> {
        let data_dir = DataDir::prepare(&config.mesh.paths.data_dir)?;
        if let Some(moved) = moving::finish_if_copied(&config.store_options()).await? {
            tracing::info!("the move to Postgres is finished; the SQLite file is kept, but no longer used");
            moved.log_warnings();
        }
        let store = Store::open(config.store_options()).await?;
        let started = Self::start_on(store.clone(), config, key, &data_dir, switches).await;
        if started.is_err() {
            store.close().await;
        }
        started
    }

    async fn start_on(
        store: Store,
        config: &Config,
        key: Option<NetworkKey>,
        data_dir: &DataDir,
        switches: Option<Box<dyn NodeSwitches>>,
    ) -> anyhow::Result<Self> {
        let guard = Guard::new(config.listen, config.rate_limit);
        if guard.is_exposed() {
            check_exposure(config, &store)?;
        }
        let tls = config.tls.as_ref().map(Tls::load).transpose()?;
        let listener = listen(config.listen).await?;
        let url = format!("{}://{}", if tls.is_some() { "https" } else { "http" }, listener.local_addr()?);
        let clock = store.clock().clone();
        let (metrics, mut tasks, stop) = (Metrics::new()?, JoinSet::new(), CancellationToken::new());

        let feed = Feed::start(&store, &mut tasks, &stop);
        let broker = match &config.mqtt {
            Some(url) => Some(Publisher::new(url, data_dir, &store, &feed, &clock)?.start(&mut tasks, &stop).await),
            None => None,
        };

        // The key is made last, so that a start which is refused leaves none behind for a later start to mistake for
        // the network's.
        let key = key.map_or_else(|| key::load(&config.mesh.paths), Ok)?;
        let ack_latency = metrics.ack_latency();
        let has_sleepers = matches!(timeout(DATABASE_WAIT, store.sleep_delay()).await, Ok(Ok(Some(_))));
        let context =
            mesh::Context { store: store.clone(), clock: clock.clone(), ack_latency, has_sleepers, stop: stop.clone() };
        let radios = mesh::start(&config.radios, &config.mesh, &key, data_dir, &context, &mut tasks).await?;

        let router = api::router(Gateway {
            store: store.clone(),
            feed,
            broker,
            stranded: stranded::start(&store, &mut tasks, &stop),
            cors_origins: config.cors_origins.clone(),
            clock: clock.clone(),
            radios,
            metrics,
            guard,
            switches,
        });
        tasks.spawn(server::serve(listener, tls, router, stop.clone()));
        tracing::info!("listening on {url}");
        Ok(Self { url, store, clock, tasks, stop })
    }

    /// Runs until `end` gives its result, then stops cleanly.
    pub(crate) async fn run_until(mut self, end: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
        let result = tokio::select! {
            result = end => result,
            // A task ends early only by a panic. Without it the gateway would look healthy and do nothing, so it stops.
            _ = self.tasks.join_next() => {
                Err(Failure::new("a part of the gateway crashed", "start it again, and report the log as a bug").into())
            }
        };
        tracing::info!("stopping");
        self.stop.cancel();
        let _ = timeout(STOP_GRACE, async { while self.tasks.join_next().await.is_some() {} }).await;
        self.tasks.shutdown().await;
        self.store.close().await;
        result
    }
}

/// Refuses to listen beyond loopback without a token. While the database is down the tokens are unknown, so the gateway
/// starts, with its API closed.
fn check_exposure(config: &Config, store: &Store) -> Result<(), Failure> {
    let has_none = store.tokens().borrow().as_ref().is_some_and(|tokens| tokens.is_empty());
    if has_none && store.health().database_fault.is_none() {
        let cause = format!("{} is not a loopback address, and there is no token to keep strangers out", config.listen);
        return Err(Failure::new(cause, HOW_TO_MAKE_A_TOKEN));
    }
    if config.tls.is_none() {
        tracing::warn!("tokens will cross the network unencrypted; give --tls-cert and --tls-key, or use a TLS proxy");
    }
    Ok(())
}

async fn listen(address: SocketAddr) -> Result<TcpListener, Failure> {
    TcpListener::bind(address).await.map_err(|error| {
        let remedy = match error.kind() {
            ErrorKind::AddrInUse => "stop the program that uses the port, or choose another with --listen",
            _ => "choose another address with --listen, such as 127.0.0.1:8154",
        };
        Failure::new(format!("cannot listen on {address}: {error}"), remedy)
    })
}
