//! A folder with dongles in it, for a gateway on the first and real nodes on the others.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

use crate::{
    harness::{Gateway, Process, catchment},
    readings::Reading,
};

pub(crate) struct Desk(TempDir);

impl Desk {
    /// With no dongles yet.
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Emulated dongles in a row, where each hears only the next.
    pub(crate) fn in_a_row(dongles: u16) -> (Self, Process) {
        let (desk, ids) = (Self::new(), Vec::from_iter(0..dongles));
        let nodes: String = ids.iter().map(|id| format!("{id},{id},0\n")).collect();
        let links: String = ids[1..].iter().map(|id| format!("{id},{0},1\n{0},{id},1\n", id - 1)).collect();
        desk.write("nodes.csv", &format!("id,x,y\n{nodes}"));
        desk.write("links.csv", &format!("src,dst,pdr\n{links}"));
        desk.write("field.toml", &format!("sinks = {ids:?}\n[field]\ndir = '.'"));
        let mut command = desk.command(&["sim", "serve", "field.toml"]);
        for id in ids {
            command.arg("--link").arg(desk.port(id));
        }
        let air = Process::spawn(command);
        air.wait_for_line("spinel://");
        (desk, air)
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// A sensor may read the file at any moment, so it changes all at once.
    pub(crate) fn write(&self, name: &str, text: &str) {
        fs::write(self.path("new"), text).unwrap();
        fs::rename(self.path("new"), self.path(name)).unwrap();
    }

    pub(crate) fn port(&self, dongle: u16) -> PathBuf {
        self.path(format!("dongle{dongle}"))
    }

    pub(crate) fn url(&self, dongle: u16) -> String {
        format!("spinel://{}", self.port(dongle).display())
    }

    /// The binary, in this folder, with a `PATH` for sensors' commands.
    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = catchment();
        command.current_dir(&self.0).env("PATH", std::env::var_os("PATH").unwrap()).args(arguments);
        command
    }

    pub(crate) fn gateway(&self) -> Gateway {
        Gateway::serve(&self.path("data"), &["--radio", &format!("{}?id=0", self.url(0))])
    }

    /// The node with this id, on the dongle with this number. It shares the gateway's data folder.
    pub(crate) fn node(&self, id: u16, arguments: &[&str]) -> Process {
        let mut command = self.command(&["node", "--data-dir", "data", "--radio", &self.url(id)]);
        command.args(["--id", &id.to_string()]).args(arguments);
        Process::spawn(command)
    }
}

/// A sensor that gives 1.25, 2.25 and so on to `last`.25 once the file `go` exists, and otherwise detects nothing.
pub(crate) fn counting_sensor(attribute: &str, tally: &str, last: u32) -> String {
    format!(
        "{attribute}=exec:[ -e go ] || exit 0; echo >>{tally}; n=$(wc -l <{tally}); [ $n -gt {last} ] || echo $n.25"
    )
}

/// Whether a node's readings are all that its counting sensor gave. None may be wrong or come twice.
#[track_caller]
pub(crate) fn has_counted(readings: &[Reading], node: i64, last: u32) -> bool {
    let mut missing: BTreeSet<_> = (1..=last).map(|count| format!("{count}.25")).collect();
    for reading in readings.iter().filter(|reading| reading.node == node) {
        assert!(missing.remove(&reading.value.to_string()), "wrong or twice: {reading:?}");
    }
    missing.is_empty()
}
