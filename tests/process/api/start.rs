//! Options, the key, the data folder and the stop.

use std::{fs, io::Write, net::TcpStream, os::unix::fs::PermissionsExt, path::Path, process::Command};

use catchment_test_kit::{Gateway, Process, catchment};
use tempfile::TempDir;

fn serve(data_dir: &Path) -> Command {
    let mut command = catchment();
    command.arg("serve").env("CATCHMENT_DATA_DIR", data_dir).env("CATCHMENT_LISTEN", "127.0.0.1:0");
    command
}

/// What a command says as it refuses to start.
#[track_caller]
fn refusal(command: Command) -> String {
    let mut process = Process::spawn(command);
    assert_eq!(process.wait().code(), Some(1));
    process.output()
}

#[test]
fn the_printed_configuration_is_taken_and_variables_and_flags_beat_it() {
    let dir = TempDir::new().unwrap();
    let printed = String::from_utf8(catchment().arg("config").output().unwrap().stdout).unwrap();
    let file = dir.path().join("catchment.toml");
    fs::write(&file, printed.replace("network = \"default\"", "network = \"file\"")).unwrap();
    for (variable, flags, expected) in
        [("", &[][..], "file"), ("variable", &[], "variable"), ("x", &["--network", "flag"], "flag")]
    {
        let mut command = serve(dir.path());
        command.arg("--config").arg(&file).args(flags).env("CATCHMENT_NETWORK", variable);
        assert_eq!(Gateway::at(Process::spawn(command)).get("/api/v1")["network"], expected);
    }
}

#[test]
fn a_key_is_made_once_kept_private_and_never_logged() {
    let dir = TempDir::new().unwrap();
    let (data_dir, mut keys) = (dir.path().join("new/data"), Vec::new());
    let file = data_dir.join("network.key");
    for _ in 0..2 {
        let mut command = serve(&data_dir);
        command.env_remove("CATCHMENT_NETWORK_KEY").env("CATCHMENT_LOG", "trace");
        let mut gateway = Gateway::at(Process::spawn(command));
        assert!(gateway.process.terminate().success());
        let key = fs::read_to_string(&file).unwrap().trim().to_owned();
        assert!(key.len() == 32 && !gateway.process.output().contains(&key));
        keys.push(key);
    }
    assert_eq!(keys[0], keys[1]);
    assert_eq!([&data_dir, &file].map(|path| path.metadata().unwrap().permissions().mode() & 0o777), [0o700, 0o600]);
}

#[test]
fn a_wrong_option_is_refused_with_its_origin_and_remedy() {
    let dir = TempDir::new().unwrap();
    for (variable, value, told) in [
        ("CATCHMENT_NETWORK_KEY", "secret", "32 hex digits"),
        ("CATCHMENT_CHANNEL", "27", "11 to 26"),
        ("CATCHMENT_RADIO", "zigbee:///dongle", "spinel:///"),
        ("CATCHMENT_DATABASE", "mysql://me:secret@localhost/x", "postgres://"),
    ] {
        let mut command = serve(dir.path());
        command.env(variable, value);
        let said = refusal(command);
        assert!(said.contains(variable) && said.contains(told) && !said.contains("secret"), "{said}");
    }
    let mut command = serve(dir.path());
    command.env_remove("CATCHMENT_NETWORK_KEY").arg("--key-file").arg(dir.path().join("absent.key"));
    assert!(refusal(command).contains("absent.key"));
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0, "nothing is made, and no key in place of a missing one");
}

#[test]
fn a_second_gateway_gets_neither_the_folder_nor_the_port() {
    let dir = TempDir::new().unwrap();
    let gateway = Gateway::serve(dir.path(), &[]);
    assert!(refusal(serve(dir.path())).contains("another gateway"));
    let mut command = serve(&dir.path().join("other"));
    command.args(["--listen", &gateway.address]);
    assert!(refusal(command).contains("--listen"));
    gateway.get("/readyz");
}

#[test]
fn sigterm_stops_it_cleanly_also_with_a_request_unfinished() {
    let dir = TempDir::new().unwrap();
    let mut gateway = Gateway::serve(dir.path(), &[]);
    let mut client = TcpStream::connect(&gateway.address).unwrap();
    client.write_all(b"POST /api/v1/interests HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n{").unwrap();
    gateway.get("/healthz");
    assert!(gateway.process.terminate().success());
}
