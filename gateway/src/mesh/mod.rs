//! The gateway's side of the mesh: for each radio, a task that runs a sink.
//!
//! ```text
//! Radio ⇄ Sink → Store::submit → (synced) → Sink::acknowledge
//! ```
//!
//! The task never waits for the disk or the database, so the sink keeps its timers however slow they are.

mod counter;
mod sink_ids;
mod station;
mod status;
mod uptime;

use catchment_protocol::{Identity, NetworkKey};
use catchment_radio_bridge::{Radio, RadioSettings};
use prometheus::Histogram;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

pub(crate) use self::counter::Reservation;
use self::station::Station;
pub(crate) use self::status::{RadioStatus, reject_reasons};
pub(crate) use self::uptime::Uptime;
use crate::clock::Clock;
use crate::config::Config;
use crate::data_dir::DataDir;
use crate::failure::Failure;
use crate::key;
use crate::store::Store;

/// What the sinks of a gateway share.
#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) store: Store,
    pub(crate) clock: Clock,
    pub(crate) ack_latency: Histogram,
    pub(crate) stop: CancellationToken,
}

/// Starts a task for each radio, which runs until `context.stop`, and gives a view of each.
pub(crate) async fn start(
    config: &Config,
    key: &NetworkKey,
    data_dir: &DataDir,
    context: &Context,
    tasks: &mut JoinSet<()>,
) -> Result<Vec<watch::Receiver<RadioStatus>>, Failure> {
    let mut statuses = Vec::new();
    for (url, id) in config.radios.iter().zip(sink_ids::assign(&config.radios, data_dir)?) {
        let (reservation, frame_counter) = Reservation::resume(data_dir.clone(), id).await;
        let identity = Identity { id, key: key.clone(), entropy: key::random_bytes()?, frame_counter };
        let settings = RadioSettings { channel: config.air.channel, pan_id: config.air.pan_id, address: id };
        let radio = Radio::spawn(url.clone(), settings);
        let status = watch::Sender::new(RadioStatus::new(url.clone(), settings, radio.capture(), context.clock.now()));
        statuses.push(status.subscribe());
        let station = Station::new(identity, url.position(), radio, reservation, status, context.clone());
        tasks.spawn(station.run().instrument(tracing::info_span!("sink", %id)));
    }
    Ok(statuses)
}
