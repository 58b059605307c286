//! `catchment sim serve`: a simulated field in real time, behind serial ports.

use std::path::PathBuf;

use catchment_simulator::Scenario;
use catchment_simulator::live::{self, DongleModel};

use crate::cli::config::MeshFlags;
use crate::cli::output;
use crate::sys::failure::Failure;
use crate::sys::{key, shutdown};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Scenario file. Its interests and duration play no part: the gateway supplies the interests
    scenario: PathBuf,
    /// Where to put the first sink's serial port; repeat for more sinks
    #[arg(long, value_name = "PATH", required = true)]
    link: Vec<PathBuf>,
    /// The kind of dongle that answers on each port; repeat to give each link its own
    #[arg(long, value_enum, default_value = "spinel")]
    dongle: Vec<Dongle>,
    /// Play events, timed links, sensor values and batteries this much faster. Radios and clocks keep real time
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    speed: f64,
    #[command(flatten)]
    mesh: MeshFlags,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Dongle {
    /// OpenThread RCP firmware
    Spinel,
    /// An XBee with 802.15.4 firmware, as it leaves the factory
    Xbee,
    /// The same, with API mode 1 saved
    XbeeApi1,
    /// The same, with API mode 2 saved
    XbeeApi2,
}

impl From<Dongle> for DongleModel {
    fn from(dongle: Dongle) -> Self {
        match dongle {
            Dongle::Spinel => Self::Spinel,
            Dongle::Xbee => Self::Xbee,
            Dongle::XbeeApi1 => Self::XbeeApi1,
            Dongle::XbeeApi2 => Self::XbeeApi2,
        }
    }
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    if ![1, args.link.len()].contains(&args.dongle.len()) {
        return Err(
            Failure::new("--dongle and --link do not pair up", "give --dongle once, or once for each link").into()
        );
    }
    let scenario = Scenario::load_endless(&args.scenario)?;
    let mesh = args.mesh.load()?;
    let mut options = live::Options::new(key::load(&mesh.paths)?, mesh.channel, mesh.pan_id);
    options.speed = args.speed;
    options.links = args.link;
    options.dongles = args.dongle.into_iter().map(DongleModel::from).collect();

    // Before the links exist, so that no signal leaves them behind.
    let stop = shutdown::on_signal()?;
    let mut field = live::serve(&scenario, options.clone())?;
    for (index, port) in field.ports().iter().enumerate() {
        let scheme = options.dongle(index).kind();
        output::print(format_args!("{scheme}://{}", std::path::absolute(port)?.display()))?;
    }
    let nodes = scenario.node_count() - scenario.sinks().len();
    tracing::info!("{nodes} nodes are running; give each URL above to `catchment serve --radio`");
    tracing::info!("it needs the same key: set {} for both, or give both one --data-dir", key::VARIABLE);
    let unserved = scenario.sinks().len() - field.ports().len();
    if unserved > 0 {
        tracing::warn!("{unserved} of the scenario's sinks are off; repeat --link for each");
    }
    tokio::select! {
        () = stop.cancelled() => Ok(()),
        failure = field.failure() => Err(failure.into()),
    }
}
