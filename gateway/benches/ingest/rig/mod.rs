//! ```text
//! Field (nodes that send Traffic) ⇄ Dongle ⇄ pseudo-terminal ⇄ gateway (on a Site) → Postgres or SQLite
//! ```

mod dongle;
mod field;
pub(crate) mod http;
mod site;
mod sql;
mod traffic;
mod usage;

use std::{
    cell::OnceCell,
    fs,
    net::TcpListener,
    path::Path,
    process::Command,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use catchment_test_kit::{Binary, Cluster, PATIENCE};
use nix::unistd::geteuid;
use tempfile::TempDir;
use tokio::{
    runtime::Runtime,
    signal::unix::{SignalKind, signal},
};
use tokio_util::sync::CancellationToken;

pub(crate) use self::{
    field::{Field, Pace},
    site::Site,
    sql::Sql,
    traffic::{INTERVAL_S, Size, Traffic},
    usage::Usage,
};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Store {
    Postgres,
    Sqlite,
}

/// What all measurements of a run share. Dropping it removes all that they have stored.
pub(crate) struct Rig {
    pub(crate) store: Store,
    binary: Binary,
    cluster: OnceCell<Cluster>,
    folder: TempDir,
    interrupted: CancellationToken,
    runtime: Runtime,
}

impl Rig {
    pub(crate) fn new(binary: &Path, folder: &Path, store: Store) -> Result<Self> {
        let binary = fs::canonicalize(binary).with_context(|| format!("there is no binary {}", binary.display()))?;
        let folder = fs::create_dir_all(folder)
            .and_then(|()| tempfile::tempdir_in(folder))
            .with_context(|| format!("cannot write in {}; give another --folder", folder.display()))?;
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        // Postgres would outlive a process that a signal ended.
        let interrupted = runtime.block_on(async { on_interrupt() })?;
        Ok(Self { store, binary: Binary::at(binary), cluster: OnceCell::new(), folder, interrupted, runtime })
    }

    /// The binary, with nothing from the developer's own environment.
    pub(crate) fn catchment(&self) -> Command {
        let mut command = self.binary.command();
        command.env("HOME", self.folder());
        command
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// A Postgres with its default settings, which starts at first use.
    pub(crate) fn cluster(&self) -> Result<&Cluster> {
        if let Some(cluster) = self.cluster.get() {
            return Ok(cluster);
        }
        let start = || Cluster::with_settings("fsync = on");
        let cluster = start().or_else(|| install_postgres().then(start).flatten());
        let cluster = cluster.context("Postgres is missing; install it, and put its initdb on the PATH")?;
        Ok(self.cluster.get_or_init(|| cluster))
    }

    /// Makes an empty database, and gives its URL.
    pub(crate) fn create_database(&self) -> Result<String> {
        let (cluster, name) = (self.cluster()?, format!("bench_{}", fastrand::u64(..)));
        cluster.sql(&format!("CREATE DATABASE {name}"));
        Ok(format!("{}{name}", cluster.url().trim_end_matches("postgres")))
    }

    /// Asks every `period` until `progress` reaches `goal`. It may take any time, as long as it moves.
    pub(crate) fn wait(
        &self,
        what: &str,
        period: Duration,
        goal: u32,
        mut progress: impl FnMut() -> Result<u32>,
    ) -> Result<()> {
        let (mut reached, mut moved) = (0, Instant::now());
        loop {
            ensure!(!self.interrupted.is_cancelled(), "interrupted");
            let now = progress()?;
            if now >= goal {
                return Ok(());
            } else if now != reached {
                (reached, moved) = (now, Instant::now());
            }
            ensure!(moved.elapsed() < PATIENCE, "gave up waiting for {what}, at {reached} of {goal}");
            thread::sleep(period);
        }
    }

    pub(crate) fn sleep(&self, seconds: u32) -> Result<()> {
        let start = Instant::now();
        self.wait("the time to pass", Duration::from_millis(100), seconds, || Ok(start.elapsed().as_secs() as u32))
    }
}

pub(crate) fn free_port() -> Result<u16> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.port())
}

/// A token that SIGTERM or Ctrl-C cancels.
fn on_interrupt() -> Result<CancellationToken> {
    let token = CancellationToken::new();
    for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
        let (mut signals, token) = (signal(kind)?, token.clone());
        tokio::spawn(async move { signals.recv().await.map(|()| token.cancel()) });
    }
    Ok(token)
}

fn install_postgres() -> bool {
    eprintln!("Installing with apt: postgresql");
    let apt = |arguments: &[&str]| {
        let mut command = Command::new(if geteuid().is_root() { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]).args(arguments).stdout(std::io::stderr());
        command.status().is_ok_and(|status| status.success())
    };
    // One broken source should not stop an installation that the others can serve.
    apt(&["update"]);
    apt(&["install", "--no-install-recommends", "postgresql"])
}
