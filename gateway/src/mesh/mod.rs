//! The gateway's side of the mesh: for each radio, a task that runs a sink.
//!
//! ```text
//! Radio ⇄ Sink → Store::submit → (synced) → Sink::acknowledge
//! ```
//!
//! The task never waits for the disk or the database, so the sink keeps its timers however slow they are.

mod field_time;
mod sink_ids;
mod sink_task;
mod status;

use catchment_protocol::{Config, Identity, NetworkKey};
use catchment_radio_bridge::{Radio, RadioSettings, RadioUrl};
use prometheus::Histogram;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use self::sink_task::SinkTask;
pub(crate) use self::status::{RadioStatus, reject_reasons};
use crate::domain::clock::Clock;
use crate::host::{CounterFile, MeshOptions};
use crate::store::Store;
use crate::sys::data_dir::DataDir;
use crate::sys::failure::Failure;
use crate::sys::random;

/// What the sinks of a gateway share.
#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) store: Store,
    pub(crate) clock: Clock,
    pub(crate) ack_latency: Histogram,
    /// Whether any node was known to sleep at the start.
    pub(crate) has_sleepers: bool,
    pub(crate) stop: CancellationToken,
}

/// Starts a task for each radio, which runs until `context.stop`, and gives a view of each.
pub(crate) async fn start(
    radios: &[RadioUrl],
    options: &MeshOptions,
    key: &NetworkKey,
    data_dir: &DataDir,
    context: &Context,
    tasks: &mut JoinSet<()>,
) -> Result<Vec<watch::Receiver<RadioStatus>>, Failure> {
    let mut statuses = Vec::new();
    for (url, id) in radios.iter().zip(sink_ids::assign(radios, data_dir)?) {
        let counter = CounterFile::new(data_dir.clone(), id);
        let identity = Identity { id, key: key.clone(), entropy: random::bytes()?, frame_counter: counter.read() };
        let settings = RadioSettings { channel: options.channel, pan_id: options.pan_id, address: id };
        let radio = Radio::spawn(url.clone(), settings);
        let status = watch::Sender::new(RadioStatus::new(url.clone(), settings, radio.capture(), context.clock.now()));
        statuses.push(status.subscribe());
        let task =
            SinkTask::new(Config::new(identity).with_position(url.position()), radio, counter, status, context.clone());
        tasks.spawn(task.run().instrument(tracing::info_span!("sink", %id)));
    }
    Ok(statuses)
}
