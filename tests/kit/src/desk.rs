//! A folder with dongles in it, for a gateway on the first and real nodes on the others.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::Arc,
};

use tempfile::TempDir;

use crate::{Binary, Gateway, Process, readings::Reading};

/// A temporary folder, in which one build of `catchment` runs. Dongles are numbered from 0.
#[derive(Clone)]
pub struct Desk {
    folder: Arc<TempDir>,
    binary: Binary,
}

impl Default for Desk {
    fn default() -> Self {
        Self::new()
    }
}

impl Desk {
    /// With no dongles yet.
    pub fn new() -> Self {
        Self { folder: Arc::new(tempfile::tempdir().unwrap()), binary: Binary::built() }
    }

    /// The same folder and dongles, with another build for all that it starts.
    pub fn using(&self, binary: &Binary) -> Self {
        Self { binary: binary.clone(), ..self.clone() }
    }

    /// Starts a simulated field, with a Spinel dongle for each of the scenario's first `dongles` sinks.
    pub fn field(&self, scenario: &str, dongles: u16) -> Process {
        self.field_with(scenario, dongles, |_| {})
    }

    /// Likewise, once `adjust` has added flags or variables to the command.
    pub fn field_with(&self, scenario: &str, dongles: u16, adjust: impl FnOnce(&mut Command)) -> Process {
        self.write("field.toml", scenario);
        let mut command = self.command(&["sim", "serve", "field.toml"]);
        for dongle in 0..dongles {
            command.arg("--link").arg(self.port(dongle));
        }
        adjust(&mut command);
        let field = Process::spawn(command);
        field.wait_for_line("nodes are running");
        field
    }

    /// Emulated dongles in a row, where each hears only the next.
    pub fn in_a_row(dongles: u16) -> (Self, Process) {
        let (desk, ids) = (Self::new(), Vec::from_iter(0..dongles));
        let nodes: String = ids.iter().map(|id| format!("{id},{id},0\n")).collect();
        let links: String = ids[1..].iter().map(|id| format!("{id},{0},1\n{0},{id},1\n", id - 1)).collect();
        desk.write("nodes.csv", &format!("id,x,y\n{nodes}"));
        desk.write("links.csv", &format!("src,dst,pdr\n{links}"));
        let air = desk.field(&format!("sinks = {ids:?}\n[field]\ndir = '.'"), dongles);
        (desk, air)
    }

    /// A path in the folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file. A sensor may read the file at any moment, so it changes all at once.
    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path("new"), text).unwrap();
        fs::rename(self.path("new"), self.path(name)).unwrap();
    }

    /// A dongle's serial port.
    pub fn port(&self, dongle: u16) -> PathBuf {
        self.path(format!("dongle{dongle}"))
    }

    /// A Spinel dongle's value for `--radio`.
    pub fn url(&self, dongle: u16) -> String {
        format!("spinel://{}", self.port(dongle).display())
    }

    /// The binary, in this folder, with a `PATH` for sensors' commands.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.binary.command();
        command.current_dir(self.folder.path()).env("PATH", std::env::var_os("PATH").unwrap()).args(arguments);
        command
    }

    /// The gateway on the first dongle, as node 0.
    pub fn gateway(&self) -> Gateway {
        self.serve(&["--radio", &format!("{}?id=0", self.url(0))])
    }

    /// A gateway on a free port, with the data folder `data` and no radio but those in `arguments`.
    pub fn serve(&self, arguments: &[&str]) -> Gateway {
        self.binary.serve(&self.path("data"), arguments)
    }

    /// The node with this id, on the dongle with this number. It shares the gateway's data folder.
    pub fn node(&self, id: u16, arguments: &[&str]) -> Process {
        let mut command = self.command(&["node", "--data-dir", "data", "--radio", &self.url(id)]);
        command.args(["--id", &id.to_string()]).args(arguments);
        Process::spawn(command)
    }
}

/// A sensor that gives 1.25, 2.25 and so on to `last`.25 once the file `go` exists, and otherwise detects nothing.
pub fn counting_sensor(attribute: &str, tally: &str, last: u32) -> String {
    format!(
        "{attribute}=exec:[ -e go ] || exit 0; echo >>{tally}; n=$(wc -l <{tally}); [ $n -gt {last} ] || echo $n.25"
    )
}

/// Whether a node's readings are all that its counting sensor gave. None may be wrong or come twice.
#[track_caller]
pub fn has_counted(readings: &[Reading], node: i64, last: u32) -> bool {
    let mut missing: BTreeSet<_> = (1..=last).map(|count| format!("{count}.25")).collect();
    for reading in readings.iter().filter(|reading| reading.node == node) {
        assert!(missing.remove(&reading.value.to_string()), "wrong or twice: {reading:?}");
    }
    missing.is_empty()
}
