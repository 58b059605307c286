//! Runs the built binary and talks to it as a user would.

// Each test crate uses a part of this.
#![allow(dead_code)]

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value as Json;
use ureq::http::{HeaderMap, Request};

pub(crate) const KEY: &str = "000102030405060708090a0b0c0d0e0f";
/// Only a failing test waits this long, so it can be generous to a busy machine.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(50);

/// The binary, with the tests' key and nothing from the developer's own environment.
pub(crate) fn catchment() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_catchment"));
    command.env_clear().env("CATCHMENT_NETWORK_KEY", KEY).env("HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// Tries until `attempt` gives something.
#[track_caller]
pub(crate) fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(POLL);
    }
}

/// A child process. It is killed when dropped, and a failing test shows its output.
pub(crate) struct Process {
    child: Child,
    output: Arc<Mutex<String>>,
    reader: Option<JoinHandle<()>>,
}

impl Process {
    pub(crate) fn spawn(mut command: Command) -> Self {
        let (pipe, writer) = std::io::pipe().unwrap();
        let child = command.stdin(Stdio::null()).stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        let output = Arc::<Mutex<String>>::default();
        let collected = Arc::clone(&output);
        let reader = thread::spawn(move || {
            for line in BufReader::new(pipe).lines().map_while(Result::ok) {
                collected.lock().unwrap().extend([line.as_str(), "\n"]);
            }
        });
        Self { child, output, reader: Some(reader) }
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    /// Standard output and standard error so far.
    pub(crate) fn output(&self) -> String {
        self.output.lock().unwrap().clone()
    }

    /// The first line that holds `text`.
    #[track_caller]
    pub(crate) fn wait_for_line(&self, text: &str) -> String {
        eventually(&format!("a line with {text:?}"), || {
            let has_ended = self.reader.as_ref().is_none_or(JoinHandle::is_finished);
            let line = self.output().lines().find(|line| line.contains(text)).map(str::to_owned);
            assert!(line.is_some() || !has_ended, "the process ended without a line with {text:?}");
            line
        })
    }

    /// Waits until it ends by itself.
    #[track_caller]
    pub(crate) fn wait(&mut self) -> ExitStatus {
        let status = eventually("the process to end", || self.child.try_wait().unwrap());
        if let Some(reader) = self.reader.take() {
            reader.join().unwrap();
        }
        status
    }

    /// Sends SIGTERM, and waits.
    #[track_caller]
    pub(crate) fn terminate(&mut self) -> ExitStatus {
        kill(Pid::from_raw(self.child.id().try_into().unwrap()), Signal::SIGTERM).unwrap();
        self.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("--- output of process {} ---\n{}", self.child.id(), self.output());
        }
    }
}

pub(crate) struct Gateway {
    pub(crate) process: Process,
    /// Such as `127.0.0.1:40123`.
    pub(crate) address: String,
    agent: ureq::Agent,
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) text: String,
}

impl Answer {
    #[track_caller]
    pub(crate) fn json(&self) -> Json {
        serde_json::from_str(&self.text).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

impl Gateway {
    /// Starts `catchment serve` on a free port.
    pub(crate) fn serve(data_dir: &Path, arguments: &[&str]) -> Self {
        let mut command = catchment();
        command.args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(data_dir).args(arguments);
        Self::at(Process::spawn(command))
    }

    /// Waits until the process tells where it listens.
    pub(crate) fn at(process: Process) -> Self {
        let line = process.wait_for_line("listening on http://");
        let address = line.rsplit("http://").next().unwrap().trim().to_owned();
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        Self { process, address, agent: config.timeout_global(Some(PATIENCE)).build().into() }
    }

    pub(crate) fn request(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Answer {
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let sent = match body {
            [] => self.agent.run(request.body(()).unwrap()),
            _ => self.agent.run(request.body(body).unwrap()),
        };
        let (head, mut body) = sent.unwrap().into_parts();
        let text = String::from_utf8_lossy(&body.read_to_vec().unwrap()).into_owned();
        Answer { status: head.status.as_u16(), headers: head.headers, text }
    }

    /// Sends JSON, or no body for null.
    pub(crate) fn send(&self, method: &str, path: &str, body: Json) -> Answer {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        self.request(method, path, &[("Content-Type", "application/json")], body.as_bytes())
    }

    /// The JSON at `path`, which must answer 200.
    #[track_caller]
    pub(crate) fn get(&self, path: &str) -> Json {
        let answer = self.request("GET", path, &[], &[]);
        assert_eq!(answer.status, 200, "{path}: {}", answer.text);
        answer.json()
    }

    /// The items of the list at `path`.
    #[track_caller]
    pub(crate) fn items(&self, path: &str) -> Vec<Json> {
        self.get(path)["items"].as_array().unwrap().clone()
    }

    /// The sum of a metric's series. The name may leave out the prefix, and may have labels.
    #[track_caller]
    pub(crate) fn metric(&self, name: &str) -> f64 {
        let name = format!("catchment_{}", name.trim_start_matches("catchment_"));
        let text = self.request("GET", "/metrics", &[], &[]).text;
        let series =
            text.lines().filter_map(|line| line.strip_prefix(&name)).filter(|rest| rest.starts_with([' ', '{']));
        let values = series.map(|rest| rest.rsplit(' ').next().unwrap().parse::<f64>().unwrap());
        values.reduce(|sum, value| sum + value).unwrap_or_else(|| panic!("no metric {name} in:\n{text}"))
    }
}
