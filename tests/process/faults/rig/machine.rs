//! A gateway's computer, whose disk, clock and power can fail. `preload.rs` makes it so; the binary is the usual one.

use std::{fs, path::PathBuf, process::Command, sync::LazyLock};

use catchment_test_kit::{Gateway, Process, Store, build_folder, catchment, project, until};
use tempfile::TempDir;

use super::shadow::Shadow;

static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    // Under another name first, since another run of the tests may be using the last one.
    let folder = tempfile::tempdir_in(build_folder()).unwrap();
    let (built, library) = (folder.path().join("faults.so"), folder.path().with_file_name("faults.so"));
    let source = project("tests/process/faults/rig/preload.rs");
    let mut rustc = Command::new("rustc");
    rustc.args(["--edition=2024", "--crate-type=cdylib", "-o"]).args([&built, &source]);
    assert!(rustc.status().unwrap().success());
    fs::rename(built, &library).unwrap();
    library
});

/// What can be wrong with a disk.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Disk {
    /// No file can get another block.
    Full,
    /// Each sync takes 50 ms.
    Slow,
    /// Each sync fails.
    Failing,
    /// Each sync succeeds, and does nothing.
    Lying,
}

pub(crate) struct Machine {
    gateway: Option<Gateway>,
    pub(crate) store: Store,
    pub(crate) flags: Vec<String>,
    clock_offset: i64,
    folder: PathBuf,
    _temporary: TempDir,
}

impl Machine {
    /// One that is off.
    pub(crate) fn new(store: Store, flags: &[&str]) -> Self {
        let temporary = tempfile::tempdir().unwrap();
        let folder = temporary.path().canonicalize().unwrap();
        fs::create_dir(folder.join("data")).unwrap();
        Shadow::of(&folder).settle(&folder.join("data"));
        let flags = flags.iter().copied().chain(store.flags()).map(str::to_owned).collect();
        Self { gateway: None, store, flags, clock_offset: 0, folder, _temporary: temporary }
    }

    pub(crate) fn data_dir(&self) -> PathBuf {
        self.folder.join("data")
    }

    pub(crate) fn gateway(&self) -> &Gateway {
        self.gateway.as_ref().expect("the machine is off")
    }

    /// A command for the data folder, on this machine's disk and clock.
    pub(crate) fn command(&self, name: &str) -> Command {
        let mut command = catchment();
        command.env("LD_PRELOAD", &*LIBRARY).env("FAULTS_MACHINE", &self.folder);
        command.args([name, "--data-dir"]).arg(self.data_dir());
        command
    }

    /// Gives a gateway on SQLite another store, from its next start.
    pub(crate) fn switch_to(&mut self, store: Store) {
        self.flags.extend(store.flags().into_iter().map(str::to_owned));
        self.store = store;
    }

    pub(crate) fn start(&mut self) {
        let mut command = self.command("serve");
        command.arg("--listen=127.0.0.1:0").args(&self.flags);
        self.gateway = Some(Gateway::at(Process::spawn(command)));
    }

    /// SIGTERM.
    pub(crate) fn stop(&mut self) {
        assert!(self.gateway.take().unwrap().process.terminate().success());
    }

    /// SIGKILL.
    pub(crate) fn kill(&mut self) {
        self.gateway = None;
    }

    /// SIGKILL, and all that was not synced is gone.
    pub(crate) fn cut_power(&mut self) {
        self.kill();
        Shadow::of(&self.folder).cut_power(&self.data_dir());
    }

    pub(crate) fn set_disk(&self, fault: Disk, is_on: bool) {
        let switch = self.folder.join(format!("{fault:?}").to_lowercase());
        if is_on { fs::write(switch, "") } else { fs::remove_file(switch) }.unwrap();
    }

    pub(crate) fn step_clock(&mut self, seconds: i64) {
        self.clock_offset += seconds;
        fs::write(self.folder.join("staged"), self.clock_offset.to_string()).unwrap();
        fs::rename(self.folder.join("staged"), self.folder.join("clock")).unwrap();
    }

    /// The journal's newest file that is not wholly forwarded.
    pub(crate) fn last_segment(&self) -> Option<PathBuf> {
        let paths = fs::read_dir(self.data_dir().join("journal")).ok()?.map(|entry| entry.unwrap().path());
        paths.filter(|path| path.extension().is_some_and(|ending| ending == "log")).max()
    }

    #[track_caller]
    pub(crate) fn await_metric(&self, name: &str, value: u8) {
        until(&format!("{name} to be {value}"), || self.gateway().metric(name) == f64::from(value));
    }

    /// Waits until `/readyz` refuses for this cause.
    #[track_caller]
    pub(crate) fn await_unready(&self, cause: &str) {
        until(&format!("/readyz to say {cause:?}"), || {
            let answer = self.gateway().request("GET", "/readyz", &[], &[]);
            answer.status == 503 && answer.text.contains(cause)
        });
    }
}
