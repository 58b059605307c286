//! A data folder, and the commands that its owner runs on it.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    path::PathBuf,
    process::Command,
};

use catchment_test_kit::{Answer, Desk, Gateway, PATIENCE, Process, eventually};

use super::INTEREST;

pub(crate) struct Host {
    pub(crate) desk: Desk,
    database: Option<String>,
}

impl Host {
    pub(crate) fn new(database: Option<String>) -> Self {
        Self { desk: Desk::new(), database }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.desk.path(name)
    }

    /// It logs all that it can, so that a leak would show.
    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.desk.command(arguments);
        command.envs(self.database.iter().map(|url| ("CATCHMENT_DATABASE", url)));
        command.envs([("CATCHMENT_DATA_DIR", "data"), ("CATCHMENT_LISTEN", "127.0.0.1:0"), ("CATCHMENT_LOG", "trace")]);
        command
    }

    pub(crate) fn serve(&self, flags: &[&str]) -> Gateway {
        Gateway::at(Process::spawn(self.command(&[&["serve"], flags].concat())))
    }

    /// What a command that succeeds prints. Its log must not repeat that.
    #[track_caller]
    pub(crate) fn run(&self, arguments: &[&str]) -> String {
        let output = self.command(arguments).output().unwrap();
        let (printed, log) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success() && (printed.is_empty() || !log.contains(printed.trim())), "{log}");
        printed
    }

    /// What a command that fails says.
    #[track_caller]
    pub(crate) fn refusal(&self, arguments: &[&str]) -> String {
        let mut process = Process::spawn(self.command(arguments));
        assert!(!process.wait().success());
        process.output()
    }

    #[track_caller]
    pub(crate) fn token(&self, role: &str, name: &str) -> String {
        let printed = self.run(&["token", "create", "--role", role, "--name", name]);
        assert_eq!(printed.split_whitespace().count(), 1, "the token stands alone: {printed}");
        printed.trim().to_owned()
    }

    /// Each file at the top of the data folder that holds `text`.
    pub(crate) fn files_with(&self, text: &str) -> Vec<PathBuf> {
        let files = fs::read_dir(self.path("data")).unwrap().map(|entry| entry.unwrap().path());
        files.filter(|file| String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).contains(text)).collect()
    }
}

/// Requests with a token, and over a bare socket.
pub(crate) trait Requests {
    /// An empty token sends no header. A `POST` carries an interest.
    fn ask(&self, token: &str, method: &str, path: &str) -> Answer;

    fn await_status(&self, token: &str, path: &str, status: u16);

    /// Sends these bytes, and leaves the connection open.
    fn connect(&self, bytes: &str) -> TcpStream;

    /// Opens a capture, and gives its status.
    fn stream(&self, token: &str) -> (u16, TcpStream);
}

impl Requests for Gateway {
    fn ask(&self, token: &str, method: &str, path: &str) -> Answer {
        let value = format!("Bearer {token}");
        let headers = [("Authorization", value.as_str())];
        self.request(
            method,
            path,
            &headers[..usize::from(!token.is_empty())],
            if method == "POST" { INTEREST } else { &[] },
        )
    }

    #[track_caller]
    fn await_status(&self, token: &str, path: &str, status: u16) {
        eventually(&format!("{status} from {path}"), || (self.ask(token, "GET", path).status == status).then_some(()));
    }

    fn connect(&self, bytes: &str) -> TcpStream {
        let mut socket = TcpStream::connect(&self.address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        // The gateway may hang up first, and its answer tells why.
        let _ = socket.write_all(bytes.as_bytes());
        socket
    }

    fn stream(&self, token: &str) -> (u16, TcpStream) {
        let mut socket = self.connect(&format!(
            "GET /api/v1/capture HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n\r\n"
        ));
        (status(&mut socket), socket)
    }
}

#[track_caller]
pub(crate) fn status(socket: &mut TcpStream) -> u16 {
    let mut start = [0; "HTTP/1.1 200".len()];
    socket.read_exact(&mut start).unwrap();
    String::from_utf8_lossy(&start).rsplit(' ').next().unwrap().parse().unwrap()
}

/// All that comes until the gateway hangs up.
#[track_caller]
pub(crate) fn rest(mut socket: TcpStream) -> String {
    let mut bytes = Vec::new();
    socket.read_to_end(&mut bytes).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A radio that is never plugged in. A capture of it stays open and silent.
pub(crate) const ABSENT_RADIO: [&str; 2] = ["--radio", "spinel:///nonexistent/dongle"];
