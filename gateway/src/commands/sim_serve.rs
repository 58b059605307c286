//! `catchment sim serve`: a simulated field in real time, behind serial ports.

use std::path::PathBuf;

use catchment_simulator::{Scenario, live};

use crate::config::AirFlags;
use crate::{key, output, shutdown};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Scenario file. Its interests and duration play no part: the gateway supplies the interests
    scenario: PathBuf,
    /// Where to put the first sink's serial port; repeat for more sinks
    #[arg(long, value_name = "PATH", required = true)]
    link: Vec<PathBuf>,
    /// The kind of dongle that answers on each port
    #[arg(long, value_enum, default_value_t = Dongle::Spinel)]
    dongle: Dongle,
    /// Play events, timed links, sensor values and batteries this much faster. Radios and clocks keep real time
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    speed: f64,
    #[command(flatten)]
    air: AirFlags,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Dongle {
    /// OpenThread RCP firmware
    Spinel,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let scenario = Scenario::load(&args.scenario)?;
    let air = args.air.load()?;
    let mut options = live::Options::new(key::load(&air.paths)?, air.channel, air.pan_id);
    options.speed = args.speed;
    options.links = args.link;
    let scheme = match args.dongle {
        Dongle::Spinel => "spinel",
    };

    // Before the links exist, so that no signal leaves them behind.
    let stop = shutdown::on_signal()?;
    let mut field = live::serve(&scenario, options)?;
    for port in field.ports() {
        output::print(format_args!("{scheme}://{}", std::path::absolute(port)?.display()))?;
    }
    let nodes = scenario.node_count() - scenario.sinks().len();
    tracing::info!("{nodes} nodes are running; give each URL above to `catchment serve --radio`");
    let unserved = scenario.sinks().len() - field.ports().len();
    if unserved > 0 {
        tracing::warn!("{unserved} of the scenario's sinks are off; repeat --link for each");
    }
    tokio::select! {
        () = stop.cancelled() => Ok(()),
        failure = field.failure() => Err(failure.into()),
    }
}
