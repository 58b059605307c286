//! The built binary as other programs meet it: a broker, a shell, and pages of other sites.

#![allow(clippy::unwrap_used)]

mod broker;
mod cors;
#[path = "../harness/mod.rs"]
mod harness;
mod mqtt;
mod openapi;
mod shell;

use std::fs;

use harness::{Gateway, Process, catchment};
use tempfile::TempDir;

/// Three simulated nodes behind a dongle.
struct Field {
    _process: Process,
    folder: TempDir,
}

impl Field {
    fn start() -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("field.toml"), "sinks = [0]\n[field]\nlayout = 'grid'\nnodes = 4").unwrap();
        let mut command = catchment();
        command.current_dir(&folder).args(["sim", "serve", "field.toml", "--link", "dongle"]);
        let process = Process::spawn(command);
        process.wait_for_line("spinel://");
        Self { _process: process, folder }
    }

    /// Starts the gateway, with what earlier ones have stored.
    fn gateway(&self, listen: &str, arguments: &[&str]) -> Gateway {
        let radio = format!("--radio=spinel://{}/dongle", self.folder.path().display());
        let mut command = catchment();
        command
            .current_dir(&self.folder)
            .args(["serve", "--data-dir=data", &radio, "--listen", listen])
            .args(arguments);
        Gateway::at(Process::spawn(command))
    }
}
