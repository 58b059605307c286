//! `catchment demo`: the real gateway and dongle driver, with a simulated field behind a pseudo-terminal.
//!
//! It has a key, a folder and a network name of its own, and reads no variable or file that leads to real data.

use std::path::{Path, PathBuf};
use std::time::Duration;

use catchment_protocol::{NetworkKey, NodeId};
use catchment_simulator::{Scenario, live};
use tempfile::TempDir;

use crate::api::NodeSwitches;
use crate::cli::config::Config;
use crate::cli::output;
use crate::cli::service::Service;
use crate::domain::{LatestFilter, Reading};
use crate::store::{Store, StoreError};
use crate::sys::failure::Failure;
use crate::sys::{files, random, shutdown};

const SCENARIO: &str = include_str!("demo.toml");
const SLEEPING_SCENARIO: &str = include_str!("demo-sleep.toml");
/// After the first reading, how long those from far away get to come in. Longer would feel like a stall.
const GATHER: Duration = Duration::from_millis(700);
const POLL: Duration = Duration::from_millis(100);

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// HTTP address, on loopback [default: 127.0.0.1:8154] [env: CATCHMENT_LISTEN]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Where to make the demo's own folder, which is removed at the end [default: the temporary folder]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Store in this Postgres database, as the network `demo`, which no real network can be called
    #[arg(long, value_name = "URL")]
    database: Option<String>,
    /// Simulate nodes that sleep, as the firmware does on batteries. They take minutes to join and to answer
    #[arg(long)]
    sleep: bool,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let stop = shutdown::on_signal()?;
    let folder = own_folder(&args.data_dir.unwrap_or_else(std::env::temp_dir))?;
    let mut config = Config::for_demo(args.listen.as_deref(), args.database.as_deref(), folder.path())?;
    let scenario = Scenario::from_toml(if args.sleep { SLEEPING_SCENARIO } else { SCENARIO }, "demo.toml")?;
    let key = NetworkKey::from_bytes(random::bytes()?);
    let mut field = live::serve(&scenario, live::Options::new(key.clone(), config.mesh.channel, config.mesh.pan_id))?;
    for (port, id) in field.ports().iter().zip(scenario.sinks()) {
        let position = scenario.position(*id).map(|at| format!("&position={},{}", at.x_metres(), at.y_metres()));
        config.radios.push(format!("spinel://{}?id={id}{}", port.display(), position.unwrap_or_default()).parse()?);
    }

    let Some(service) = stop
        .run_until_cancelled(Service::start(&config, Some(key), Some(Box::new(field.switches()))))
        .await
        .transpose()?
    else {
        return Ok(());
    };
    let (store, clock, url) = (service.store.clone(), service.clock.clone(), service.url.clone());
    let show = async {
        // Those of an earlier demo in the same database.
        let earlier = store.live_interests().borrow().clone();
        for interest in earlier {
            store.withdraw_interest(interest.id, clock.now()).await?;
        }
        let mut posted = Vec::new();
        for spec in scenario.interests() {
            posted.push(store.create_interest(spec.clone(), None, clock.now()).await?.id);
        }
        let nodes = scenario.node_count() - scenario.sinks().len();
        output::print(format!("A simulated field of {nodes} nodes is behind a gateway that is listening on {url}"))?;
        if args.sleep {
            output::print("The nodes sleep, so their first readings take a minute or two.")?;
        }
        let readings = first_readings(&store, LatestFilter { interest: posted.first().copied(), ..Default::default() });
        output::print(readings_table(&readings.await?))?;
        output::print(suggestions(&url, config.database.is_some(), args.sleep))?;
        Err(field.failure().await.into())
    };
    service.run_until(async { stop.run_until_cancelled(show).await.unwrap_or(Ok(())) }).await
}

impl NodeSwitches for live::Switches {
    fn set_alive(&self, node: NodeId, alive: bool) -> Result<bool, String> {
        match self.set(node, alive) {
            Ok(()) => Ok(true),
            Err(live::SwitchError::NoSuchNode(_)) => Ok(false),
            Err(error) => Err(error.to_string()),
        }
    }

    fn dead(&self) -> Vec<NodeId> {
        self.off()
    }
}

fn own_folder(parent: &Path) -> Result<TempDir, Failure> {
    files::create_private_dir(parent).and_then(|()| TempDir::with_prefix_in("catchment-demo-", parent)).map_err(
        |error| {
            let cause = format!("cannot make a folder in {}: {error}", parent.display());
            Failure::new(cause, "give --data-dir a folder that this user can write to")
        },
    )
}

/// One reading from each distance.
async fn first_readings(store: &Store, filter: LatestFilter) -> Result<Vec<Reading>, StoreError> {
    while store.latest(&filter).await?.is_empty() {
        tokio::time::sleep(POLL).await;
    }
    tokio::time::sleep(GATHER).await;
    let mut readings = store.latest(&filter).await?;
    readings.sort_by_key(|reading| reading.hops);
    readings.dedup_by_key(|reading| reading.hops);
    Ok(readings)
}

fn readings_table(readings: &[Reading]) -> String {
    let rows = readings.iter().filter_map(|reading| {
        let Reading { time, attribute, value, .. } = reading;
        let (node, unit, hops) = (reading.node?.get(), reading.unit.as_deref()?, reading.hops?);
        Some(format!("\n  {time}  node {node:<2}  {attribute} {value:>5} {unit}  hops {hops}"))
    });
    format!("\nFirst readings:{}", rows.collect::<String>())
}

fn suggestions(url: &str, is_kept: bool, sleeps: bool) -> String {
    let interval = if sleeps { "1m" } else { "5s" };
    let end = if is_kept { "Its readings stay in the database, as the network `demo`." } else { "Nothing is kept." };
    format!(
        r#"
Open {url} in a browser to see the field. Click a node to kill it, and watch the routes heal.

Or try these in another terminal:
  curl {url}/api/v1/readings/latest
  curl {url}/api/v1/nodes
  curl {url}/api/v1/interests -d '{{"attribute": "light", "interval": "{interval}", "duration": "10m"}}'
  curl '{url}/api/v1/readings?attribute=light&order=desc&limit=5'
  curl {url}/api/v1/topology
  curl {url}/metrics

Ctrl-C stops the demo. {end}"#
    )
}
