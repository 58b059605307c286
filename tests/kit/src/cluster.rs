//! A Postgres server of one test's own, on loopback, which the test may crash, freeze, copy and promote.

use std::{
    env, fs,
    os::unix::{fs::chown, process::CommandExt},
    path::PathBuf,
    process::{Command, Output},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::{Pid, User, geteuid},
};
use tempfile::TempDir;

use crate::{Port, Store, on_a_free_core, skip};

const SETTINGS: &str = "listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\n";

/// A server and its files. Dropping it ends the one and removes the other.
pub struct Cluster {
    programs: PathBuf,
    /// Postgres refuses to run as root.
    user: Option<User>,
    password: String,
    /// Where it listens, from its next start.
    pub port: u16,
    _reserved: Port,
    frozen: Vec<Pid>,
    folder: TempDir,
}

impl Cluster {
    /// One that never waits for the disk. Records a skip if Postgres is not installed.
    pub fn new() -> Option<Self> {
        let cluster = Self::with_settings("fsync = off");
        if cluster.is_none() {
            skip("Postgres is not installed; tests/run installs it");
        }
        cluster
    }

    /// `settings` are lines of postgresql.conf. `None` if Postgres is not installed.
    pub fn with_settings(settings: &str) -> Option<Self> {
        let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
        let path = env::var_os("PATH").unwrap_or_default();
        let mut folders = versions.map(|version| version.path().join("bin")).chain(env::split_paths(&path));
        let programs = folders.find(|folder| folder.join("initdb").exists())?;
        let cluster = Self::empty(programs, format!("{:x}", fastrand::u128(..)));
        fs::write(cluster.folder.path().join("password"), &cluster.password).unwrap();
        let options = ["-U", "postgres", "-A", "password", "--pwfile=password", "-E", "UTF8", "--no-sync"];
        on_a_free_core(|| cluster.run("initdb", &options));
        fs::write(cluster.folder.path().join("data/postgresql.conf"), format!("{SETTINGS}{settings}\n")).unwrap();
        cluster.start();
        Some(cluster)
    }

    /// A streaming replica of this server.
    pub fn replica(&self) -> Self {
        let replica = Self::empty(self.programs.clone(), self.password.clone());
        replica.run("pg_basebackup", &["-d", &self.url(), "-D", "data", "-R", "--checkpoint=fast", "--no-sync"]);
        replica.start();
        replica
    }

    /// Its database `postgres`, as a gateway's store.
    pub fn store(&self) -> Store {
        Store::Postgres { url: self.url() }
    }

    /// Runs a statement in psql, and gives what that prints.
    pub fn sql(&self, statement: &str) -> String {
        self.run("psql", &["-XAtq", "-d", &self.url(), "-c", statement]).trim().to_owned()
    }

    /// Takes the place of the last dump.
    pub fn dump(&self) {
        self.run("pg_dump", &["--format=custom", "--file=dump", &self.url()]);
    }

    /// Any error fails the test.
    pub fn restore(&self) {
        self.run("pg_restore", &["--exit-on-error", "-d", &self.url(), "dump"]);
    }

    /// Starts it, and after a crash starts it again on the same port.
    pub fn start(&self) {
        let started = self.output("pg_ctl", &["start", "-l", "log", "-t", "120", "-o", &format!("-p {}", self.port)]);
        assert!(started.status.success(), "{:?}", fs::read_to_string(self.folder.path().join("log")));
    }

    /// Ends it with no checkpoint, so that it must recover from its log.
    pub fn crash(&self) {
        self.run("pg_ctl", &["stop", "-m", "immediate"]);
    }

    /// Makes a replica take writes.
    pub fn promote(&self) {
        self.run("pg_ctl", &["promote"]);
    }

    /// Stops the server and its children where they are. Connections stay open, and nothing answers.
    pub fn freeze(&mut self) {
        let server = fs::read_to_string(self.folder.path().join("data/postmaster.pid")).unwrap();
        let server = server.lines().next().unwrap();
        self.suspend(server);
        for process in fs::read_dir("/proc").unwrap().flatten() {
            let status = fs::read_to_string(process.path().join("status")).unwrap_or_default();
            if status.lines().any(|line| line.strip_prefix("PPid:\t") == Some(server)) {
                self.suspend(process.file_name().to_str().unwrap());
            }
        }
    }

    /// Lets a frozen server go on.
    pub fn thaw(&mut self) {
        self.frozen.drain(..).rev().for_each(|process| _ = kill(process, Signal::SIGCONT));
    }

    fn suspend(&mut self, id: &str) {
        let process = Pid::from_raw(id.parse().unwrap());
        self.frozen.extend(kill(process, Signal::SIGSTOP).map(|()| process));
    }

    fn empty(programs: PathBuf, password: String) -> Self {
        let user = geteuid().is_root().then(|| User::from_name("nobody").unwrap().unwrap());
        // Root's own temporary folder may be closed to that user.
        let folder = if user.is_some() { tempfile::tempdir_in("/tmp") } else { tempfile::tempdir() }.unwrap();
        chown(&folder, user.as_ref().map(|user| user.uid.as_raw()), None).unwrap();
        let reserved = Port::reserve();
        Self { programs, user, password, port: reserved.number(), _reserved: reserved, frozen: Vec::new(), folder }
    }

    /// The URL of its database `postgres`, with the password.
    pub fn url(&self) -> String {
        format!("postgres://postgres:{}@127.0.0.1:{}/postgres", self.password, self.port)
    }

    #[track_caller]
    fn run(&self, program: &str, arguments: &[&str]) -> String {
        let output = self.output(program, arguments);
        assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn output(&self, program: &str, arguments: &[&str]) -> Output {
        let mut command = Command::new(self.programs.join(program));
        command.env_clear().env("PGDATA", "data").current_dir(&self.folder).args(arguments);
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command.output().unwrap()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.thaw();
        self.output("pg_ctl", &["stop", "-m", "immediate"]);
    }
}
