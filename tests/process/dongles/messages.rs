//! A port that cannot be used gets a message of its own, with the fix.

use std::{
    fs::{self, File, Permissions},
    os::unix::fs::PermissionsExt,
    process::Command,
};

use catchment_test_kit::{Gateway, KEY, Process, catchment, program, side_by_side};

use super::{
    cable::{Cable, State},
    rig::{Rig, await_reason, url},
};

/// What Silicon Labs' Zigbee firmware says to a reset, and what a command line says to anything.
const ZIGBEE: State = State::Device(b"\xC0\x38\xBC\x7E", b"\x1A\xC1\x02\x0B\x0A\x52\x7E");
const PROMPT: State = State::Device(b"", b"> ");

#[test]
fn each_cause_has_its_own_message() {
    let cases = [
        ("spinel://", None, "does not exist", "plug the dongle in"),
        ("xbee://", Some(State::Sound), "is busy", "stop the program that holds it"),
        ("spinel://", Some(State::Silent), "does not answer; check that it runs OpenThread RCP", "catchment radios"),
        ("xbee://", Some(State::Silent), "does not answer; check that it runs Digi's 802.15.4", "catchment radios"),
        ("spinel://", Some(PROMPT), "wrong firmware or speed", "flash OpenThread RCP firmware"),
        ("", Some(ZIGBEE), "wrong firmware: it speaks Zigbee", "flash the vendor's OpenThread RCP image"),
    ];
    side_by_side(cases, |(scheme, state, cause, fix)| {
        let folder = tempfile::tempdir().unwrap();
        let port = folder.path().join("port");
        let _cable = state.map(|state| Cable::plug(&port, &folder.path().join("nothing"), state));
        let _holder = (cause == "is busy").then(|| File::open(&port).inspect(|file| file.lock().unwrap()).unwrap());
        let radio = format!("{scheme}{}?baud=115200", port.display());
        let mut gateway = Gateway::serve(&folder.path().join("data"), &["--radio", &radio]);
        assert!(await_reason(&gateway, cause).contains(fix));
        assert!(gateway.process.terminate().success());
    });
}

#[test]
fn a_forbidden_port_names_the_group_to_join_and_works_once_it_is_allowed() {
    let mut command = catchment();
    if nix::unistd::geteuid().is_root() {
        // Without this capability, root too is bound by a file's mode.
        let Some(setpriv) = program("setpriv") else { return };
        let binary = command.get_program().to_owned();
        command = Command::new(setpriv);
        command.env_clear().env("CATCHMENT_NETWORK_KEY", KEY).arg("--bounding-set=-dac_override").arg(binary);
    }
    let rig = Rig::start(&["spinel"]);
    fs::set_permissions(rig.dongle(0), Permissions::from_mode(0o000)).unwrap();
    command.args(["serve", "--listen", "127.0.0.1:0", "--radio", &url("spinel", &rig.dongle(0)), "--data-dir"]);
    command.arg(rig.path("data"));
    let gateway = Gateway::at(Process::spawn(command));
    assert!(await_reason(&gateway, "permission denied").contains("usermod -aG"));
    fs::set_permissions(rig.dongle(0), Permissions::from_mode(0o600)).unwrap();
    gateway.process.wait_for_line("the radio is up");
}
