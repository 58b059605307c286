//! A real Mosquitto on loopback, with TLS, a password, and sessions that outlast a restart.

use std::{fs, process::Command};

use tempfile::TempDir;

use crate::{Port, Process, certify, program, succeed};

const PASSWORD: &str = "s3@cret/";

/// Mosquitto and its files.
pub struct Broker {
    /// For its log, and to stop it.
    pub process: Process,
    port: Port,
    folder: TempDir,
}

impl Broker {
    /// Records a skip if Mosquitto is not installed.
    pub fn start() -> Option<Self> {
        program("mosquitto")?;
        let folder = TempDir::new().unwrap();
        ["own", "other"].into_iter().for_each(|name| certify(folder.path(), name));
        succeed(tool("mosquitto_passwd").current_dir(&folder).args(["-c", "-b", "passwords", "ada", PASSWORD]));

        let port = Port::reserve();
        // Started by root, it would otherwise become a user that cannot read this folder.
        let config = format!(
            "user root\npassword_file passwords\npersistence true\nmax_queued_messages 0\nlistener {} 127.0.0.1\n\
             cafile own-ca.pem\ncertfile own.pem\nkeyfile own.key\nrequire_certificate true\n",
            port.number()
        );
        fs::write(folder.path().join("mosquitto.conf"), config).unwrap();
        Some(Self { process: launch(&folder), port, folder })
    }

    /// Starts it again, on the same port.
    pub fn restart(&mut self) {
        self.process = launch(&self.folder);
    }

    /// The value for `--mqtt`.
    pub fn url(&self) -> String {
        let (port, at) = (self.port.number(), self.folder.path().display());
        format!("mqtts://ada:s3%40cret%2F@127.0.0.1:{port}?ca={at}/own-ca.pem&cert={at}/own.pem&key={at}/own.key")
    }

    /// Prints each message after its topic. The broker keeps those that come while it is away.
    pub fn subscribe(&self, id: &str) -> Process {
        let port = self.port.number();
        let arguments = format!(
            "-h 127.0.0.1 -p {port} -u ada -P {PASSWORD} --cafile own-ca.pem --cert own.pem --key own.key -i {id} -c -q 1 -v -t #"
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

fn tool(name: &str) -> Command {
    Command::new(program(name).unwrap())
}
