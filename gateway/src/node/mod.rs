//! The node on Linux: the protocol's `Node` between a dongle, sensors and a disk.
//!
//! ```text
//! Sensors → Node ⇄ Radio
//!            ⇅
//!          Queue → disk
//! ```
//!
//! The loop waits for neither a sensor nor the disk. Only a packet that acknowledges records waits for their sync.

mod queue;
mod sensors;
mod station;

use catchment_protocol::{Identity, NetworkKey, Node};
use catchment_radio_bridge::{Radio, RadioSettings};
use tokio_util::sync::CancellationToken;

use self::queue::Queue;
use self::sensors::Sensors;
pub(crate) use self::sensors::{Sensor, Source};
use self::station::Station;
use crate::config::NodeConfig;
use crate::data_dir::DataDir;
use crate::key;
use crate::mesh::{Reservation, Uptime};

/// Runs until `stop`.
pub(crate) async fn run(config: NodeConfig, key: NetworkKey, stop: CancellationToken) -> anyhow::Result<()> {
    let NodeConfig { id, position, radio, sensors, sensor_timeout, air } = config;
    let data_dir = DataDir::prepare(&air.paths.data_dir)?;
    let queue = Queue::open(&data_dir.queue_file(id)).await?;
    let (reservation, frame_counter) = Reservation::resume(data_dir, id).await;
    let identity = Identity { id, key, entropy: key::random_bytes()?, frame_counter };
    let attributes: Vec<_> = sensors.iter().map(|sensor| sensor.attribute.clone()).collect();
    let uptime = Uptime::start();
    let node = Node::new(identity, position, &attributes, uptime.now())?;
    let radio = Radio::spawn(radio, RadioSettings { channel: air.channel, pan_id: air.pan_id, address: id });
    Ok(Station::new(node, uptime, radio, Sensors::new(sensors, sensor_timeout), queue, reservation).run(stop).await?)
}
