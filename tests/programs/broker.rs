//! A real Mosquitto on loopback, with TLS, a password, and sessions that outlast a restart.

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::process::Command;

use tempfile::TempDir;

use crate::harness::Process;

const PASSWORD: &str = "s3@cret/";
const NEW_CERTIFICATE: &str = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";

pub(crate) struct Broker {
    pub(crate) process: Process,
    port: u16,
    folder: TempDir,
}

impl Broker {
    pub(crate) fn start() -> Option<Self> {
        if tool("mosquitto").arg("-h").output().is_err() {
            // Not `eprintln`, which the harness would swallow.
            writeln!(std::io::stderr(), "skipped: mosquitto is not installed; tests/run installs it").ok();
            return None;
        }
        let folder = TempDir::new().unwrap();
        let run = |program, arguments: String| {
            let output = tool(program).current_dir(&folder).args(arguments.split(' ')).output().unwrap();
            assert!(output.status.success(), "{output:?}");
        };
        for name in ["ca", "other-ca"] {
            run("openssl", format!("{NEW_CERTIFICATE} -subj /CN={name} -keyout {name}.key -out {name}.pem"));
        }
        let signed = "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
        run("openssl", format!("{NEW_CERTIFICATE} {signed} -subj /CN=leaf -keyout leaf.key -out leaf.pem"));
        run("mosquitto_passwd", format!("-c -b passwords ada {PASSWORD}"));

        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        // Started by root, it would otherwise become a user that cannot read this folder.
        let config = format!(
            "user root\npassword_file passwords\npersistence true\nmax_queued_messages 0\nlistener {port} 127.0.0.1\n\
             cafile ca.pem\ncertfile leaf.pem\nkeyfile leaf.key\nrequire_certificate true\n"
        );
        fs::write(folder.path().join("mosquitto.conf"), config).unwrap();
        Some(Self { process: launch(&folder), port, folder })
    }

    pub(crate) fn restart(&mut self) {
        self.process = launch(&self.folder);
    }

    pub(crate) fn url(&self) -> String {
        let (port, at) = (self.port, self.folder.path().display());
        format!("mqtts://ada:s3%40cret%2F@127.0.0.1:{port}?ca={at}/ca.pem&cert={at}/leaf.pem&key={at}/leaf.key")
    }

    /// Prints each message after its topic. The broker keeps those that come while it is away.
    pub(crate) fn subscribe(&self, id: &str) -> Process {
        let port = self.port;
        let arguments = format!(
            "-h 127.0.0.1 -p {port} -u ada -P {PASSWORD} --cafile ca.pem --cert leaf.pem --key leaf.key -i {id} -c -q 1 -v -t #"
        );
        let mut command = tool("mosquitto_sub");
        command.current_dir(&self.folder).args(arguments.split(' '));
        Process::spawn(command)
    }
}

fn launch(folder: &TempDir) -> Process {
    let mut command = tool("mosquitto");
    command.current_dir(folder).args(["-c", "mosquitto.conf"]);
    let process = Process::spawn(command);
    process.wait_for_line(" running");
    process
}

/// Debian keeps the broker off an ordinary user's PATH.
fn tool(name: &str) -> Command {
    let mut command = Command::new(name);
    command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap_or_default()));
    command
}
