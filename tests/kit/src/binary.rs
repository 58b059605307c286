//! The `catchment` binary: the one just built, or any other.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{Gateway, Process};

/// The network key of all tests.
pub const KEY: &str = "000102030405060708090a0b0c0d0e0f";

/// One build of `catchment`.
#[derive(Clone, Debug)]
pub struct Binary(PathBuf);

impl Binary {
    /// The one that cargo built with the running tests.
    pub fn built() -> Self {
        // Cargo sets the variable. A test binary that is run by hand lies in `deps`, one level down.
        let beside_the_tests = || env::current_exe().unwrap().ancestors().nth(2).unwrap().join("catchment");
        Self(env::var_os("CARGO_BIN_EXE_catchment").map_or_else(beside_the_tests, PathBuf::from))
    }

    /// Another build, such as a release.
    pub fn at(path: impl AsRef<Path>) -> Self {
        Self(std::path::absolute(path).unwrap())
    }

    /// A command with the tests' key and nothing from the developer's own environment.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.0);
        command.env_clear().env("CATCHMENT_NETWORK_KEY", KEY).env("HOME", build_folder());
        command
    }

    /// Starts `catchment serve` on a free port.
    pub fn serve(&self, data_dir: &Path, arguments: &[&str]) -> Gateway {
        let mut command = self.command();
        command.args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(data_dir).args(arguments);
        Gateway::at(Process::spawn(command))
    }
}

/// Short for `Binary::built().command()`.
pub fn catchment() -> Command {
    Binary::built().command()
}

/// `target/tmp`, for what tests build.
pub fn build_folder() -> PathBuf {
    let folder = Binary::built().0.ancestors().nth(2).unwrap().join("tmp");
    fs::create_dir_all(&folder).unwrap();
    folder
}
