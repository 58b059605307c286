//! The node on Linux: the protocol's `Node` between a dongle, sensors and a disk.
//!
//! ```text
//! Sensors → Node ⇄ Radio
//!            ⇅
//!          Queue → disk
//! ```
//!
//! The loop waits for neither a sensor nor the disk. Only a packet that acknowledges records waits for their sync.

mod battery;
mod interests;
mod node_task;
mod queue;
mod sensors;

use std::time::Duration;

use catchment_protocol::{Config, Identity, NetworkKey, Node, NodeId, Position};
use catchment_radio_bridge::{Radio, RadioSettings, RadioUrl};
use tokio_util::sync::CancellationToken;

use self::battery::Battery;
use self::interests::InterestFile;
use self::node_task::{Disk, NodeTask};
use self::queue::Queue;
use self::sensors::Sensors;
pub(crate) use self::sensors::{Sensor, Source};
use crate::host::{CounterFile, MeshOptions, Uptime};
use crate::sys::data_dir::DataDir;
use crate::sys::random;

/// The node's checked options.
#[derive(Debug)]
pub(crate) struct NodeConfig {
    pub(crate) id: NodeId,
    pub(crate) position: Option<Position>,
    pub(crate) radio: RadioUrl,
    pub(crate) sensors: Vec<Sensor>,
    pub(crate) sensor_timeout: Duration,
    pub(crate) battery: Option<Source>,
    pub(crate) mesh: MeshOptions,
}

/// Runs until `stop`.
pub(crate) async fn run(config: NodeConfig, key: NetworkKey, stop: CancellationToken) -> anyhow::Result<()> {
    let NodeConfig { id, position, radio, sensors, sensor_timeout, battery, mesh } = config;
    let data_dir = DataDir::prepare(&mesh.paths.data_dir)?;
    let queue = Queue::open(&data_dir.queue_file(id)).await?;
    let interests_path = data_dir.interests_file(id);
    let counter = CounterFile::new(data_dir, id);
    let identity = Identity { id, key, entropy: random::bytes()?, frame_counter: counter.read() };
    let attributes: Vec<_> = sensors.iter().map(|sensor| sensor.attribute.clone()).collect();
    let uptime = Uptime::start();
    let config = Config::new(identity).with_position(position).with_saved_records();
    let mut node = Node::with_config(config, &attributes, uptime.now())?;
    let interests = InterestFile::restore(interests_path, &mut node, uptime);
    let radio = Radio::spawn(radio, RadioSettings { channel: mesh.channel, pan_id: mesh.pan_id, address: id });
    let (sensors, battery) = (Sensors::new(sensors, sensor_timeout), Battery::new(battery, sensor_timeout));
    Ok(NodeTask::new(node, uptime, radio, sensors, battery, Disk { queue, counter, interests }).run(stop).await?)
}
