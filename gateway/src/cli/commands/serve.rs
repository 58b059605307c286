//! `catchment serve`.

use crate::cli::config::Flags;
use crate::cli::service::Service;
use crate::sys::{key, shutdown};

pub(super) async fn run(flags: Flags) -> anyhow::Result<()> {
    let stop = shutdown::on_signal()?;
    let config = flags.load()?;
    let key = key::find(&config.mesh.paths)?;
    tracing::info!(
        network = config.network,
        data_dir = %config.mesh.paths.data_dir.display(),
        database = %config.database.as_ref().map_or("SQLite".to_owned(), ToString::to_string),
        "starting Catchment {}",
        env!("CARGO_PKG_VERSION"),
    );
    if config.radios.is_empty() {
        tracing::info!("no --radio was given, so this gateway serves the API alone");
    }
    let Some(service) = stop.run_until_cancelled(Service::start(&config, key, None)).await else { return Ok(()) };
    let signalled = async {
        stop.cancelled().await;
        Ok(())
    };
    service?.run_until(signalled).await
}
