//! `catchment node`.

use crate::cli::config::NodeFlags;
use crate::node::{self, Source};
use crate::sys::{key, shutdown};

pub(super) async fn run(flags: NodeFlags) -> anyhow::Result<()> {
    let stop = shutdown::on_signal()?;
    let config = flags.load()?;
    let key = key::load_existing(&config.mesh.paths)?;
    tracing::info!(
        channel = config.mesh.channel,
        pan_id = %format_args!("{:#06X}", config.mesh.pan_id),
        data_dir = %config.mesh.paths.data_dir.display(),
        "starting Catchment {} as node {}",
        env!("CARGO_PKG_VERSION"),
        config.id,
    );
    if config.sensors.is_empty() {
        tracing::info!("no --sensor was given, so this node only relays");
    }
    for sensor in &config.sensors {
        // No error, for a sensor may be plugged in later.
        if let Source::File { path, .. } = &sensor.source
            && !path.exists()
        {
            tracing::warn!(sensor = %sensor.attribute, "there is no file {}; check the path", path.display());
        }
    }
    node::run(config, key, stop).await
}
