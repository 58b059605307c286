//! A simulated field in real time, with each sink's dongle behind a pseudo-terminal.
//!
//! A gateway opens such a port as it would a real dongle. It chooses the sink's address and supplies the interests;
//! with the wrong channel, PAN id or key it gets no readings, as in life.

mod pacer;
mod switches;
mod symlink;
mod terminal;
#[cfg(test)]
mod tests;

use std::{
    hash::{BuildHasher, RandomState},
    io::{self, PipeWriter},
    path::PathBuf,
    sync::Arc,
    thread::{self, JoinHandle},
};

use catchment_protocol::NetworkKey;
use catchment_radio_bridge::mac;
use tokio::sync::mpsc;

pub use self::switches::{SwitchError, Switches};
use self::{symlink::Symlink, terminal::Terminal};
pub use crate::dongle::DongleModel;
use crate::{
    Scenario,
    world::{Live, World},
};

/// Past this, a day goes by in under a second and nothing more can be seen.
const MAX_SPEED: f64 = 100_000.0;

/// How to serve a field.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The nodes' network key.
    pub key: NetworkKey,
    /// The nodes' channel.
    pub channel: u8,
    /// The nodes' PAN id.
    pub pan_id: u16,
    /// How much faster than real time the nodes' surroundings change: events, timed links, sensor values and
    /// batteries. Radios and clocks always keep real time, as the gateway does.
    pub speed: f64,
    /// Where to make links to the ports of the first sinks; further sinks are off, for with no gateway they would
    /// swallow readings. With no links at all, every sink gets a port.
    pub links: Vec<PathBuf>,
    /// The dongle on each port. The last also stands for any further ports; with none, all are Spinel.
    pub dongles: Vec<DongleModel>,
}

impl Options {
    /// Real time, and no links.
    pub fn new(key: NetworkKey, channel: u8, pan_id: u16) -> Self {
        Self { key, channel, pan_id, speed: 1.0, links: Vec::new(), dongles: Vec::new() }
    }

    /// The dongle on the port with this index.
    pub fn dongle(&self, port: usize) -> DongleModel {
        self.dongles.get(port).or(self.dongles.last()).copied().unwrap_or_default()
    }

    fn check(&self, sinks: usize) -> Result<(), Problem> {
        if !(self.speed > 0.0 && self.speed <= MAX_SPEED) {
            return Err(Problem::Speed(self.speed));
        }
        if !mac::CHANNELS.contains(&self.channel) {
            return Err(Problem::Channel(self.channel));
        }
        if self.pan_id == mac::BROADCAST {
            return Err(Problem::BroadcastPan);
        }
        if self.links.len() > sinks {
            return Err(Problem::TooManyLinks { links: self.links.len(), sinks });
        }
        Ok(())
    }
}

/// Why a field cannot be served. The message gives the remedy.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ServeError(#[from] Problem);

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error("the speed cannot be {0}; use a number above 0 and up to {MAX_SPEED}")]
    Speed(f64),
    #[error("channel {0} does not exist; choose one from 11 to 26")]
    Channel(u8),
    #[error("PAN id 0xFFFF means every network; choose another")]
    BroadcastPan,
    #[error("there are more links ({links}) than sinks ({sinks}); give fewer links, or add to the scenario's `sinks`")]
    TooManyLinks { links: usize, sinks: usize },
    #[error("{} exists already; give each link a path of its own, or stop the simulator that uses it", .0.display())]
    LinkTaken(PathBuf),
    #[error("cannot make the link {} ({cause}); choose a path in a folder that you can write to", path.display())]
    Symlink { path: PathBuf, cause: io::Error },
    #[error("cannot use a pseudo-terminal ({0}); check that /dev/pts is mounted, and the limit on open files")]
    System(io::Error),
    #[error("the simulation crashed; please report this as a bug")]
    Crashed,
}

/// A field that is running, on a thread of its own. Dropping it stops the field and removes its links.
#[derive(Debug)]
pub struct LiveField {
    ports: Vec<PathBuf>,
    links: Vec<Symlink>,
    /// Carries the commands of the switches. The thread stops when this pipe is closed.
    running: Option<Arc<PipeWriter>>,
    switches: Switches,
    thread: Option<JoinHandle<()>>,
    failure: mpsc::Receiver<io::Error>,
}

/// Starts the scenario's field. It runs until dropped: the scenario's own interests and duration play no part.
pub fn serve(scenario: &Scenario, options: Options) -> Result<LiveField, ServeError> {
    options.check(scenario.sinks().len())?;
    let Options { key, channel, pan_id, speed, links, .. } = options.clone();
    // Stale links go before any terminal is opened, since a new terminal could take the name that one points to.
    links.iter().try_for_each(|path| symlink::remove_if_stale(path))?;

    let count = if links.is_empty() { scenario.sinks().len() } else { links.len() };
    let terminals = (0..count).map(|_| Terminal::open()).collect::<Result<Vec<_>, _>>().map_err(Problem::System)?;
    let ports = if links.is_empty() {
        terminals.iter().map(|terminal| terminal.path().into()).collect()
    } else {
        links.clone()
    };
    let links = links.into_iter().zip(&terminals).map(|(path, terminal)| Symlink::make(path, terminal.path()));
    let links = links.collect::<Result<_, _>>()?;

    // The key may be a real one, so two runs must not share nonces, whatever their seed.
    let entropy = RandomState::new().hash_one(std::process::id());
    let world = World::live(scenario, Live { key, pan_id, channel, speed, entropy });
    let (switch_commands, running) = io::pipe().map_err(Problem::System)?;
    let running = Arc::new(running);
    let switches = Switches::new(scenario, &running);
    let (failed, failure) = mpsc::channel(1);
    let terminals = (0..).zip(terminals).map(|(port, terminal)| (terminal, options.dongle(port))).collect();
    let run = move || {
        if let Err(error) = pacer::run(world, terminals, &switch_commands) {
            let _ = failed.try_send(error);
        }
    };
    let thread = thread::Builder::new().name("field".into()).spawn(run).map_err(Problem::System)?;
    Ok(LiveField { ports, links, running: Some(running), switches, thread: Some(thread), failure })
}

impl LiveField {
    /// The serial port of each sink that is served, in the scenario's order.
    pub fn ports(&self) -> &[PathBuf] {
        &self.ports
    }

    /// The nodes' power switches.
    pub fn switches(&self) -> Switches {
        self.switches.clone()
    }

    /// Waits for the field to fail, which a healthy one never does. Cancel-safe.
    pub async fn failure(&mut self) -> ServeError {
        self.failure.recv().await.map_or(Problem::Crashed, Problem::System).into()
    }
}

impl Drop for LiveField {
    fn drop(&mut self) {
        // The links go first, before their terminals are closed and another program can get those names.
        self.links.clear();
        self.running = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
