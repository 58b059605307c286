//! How `sim serve` and `serve` find each other, and what shows when they do not.

use std::{
    fs::{self, File},
    os::unix::fs::OpenOptionsExt,
    path::Path,
    process::Command,
};

use catchment_test_kit::{Gateway, Process, catchment, eventually, readings};
use jiff::Timestamp;
use nix::fcntl::OFlag;
use serde_json::json;
use tempfile::TempDir;

const KEY_VARIABLE: &str = "CATCHMENT_NETWORK_KEY";
const SIM_SERVE: &[&str] = &["sim", "serve", "field.toml", "--link", "dongle"];
const SERVE: &[&str] = &["serve", "--listen", "127.0.0.1:0", "--radio", "./dongle"];

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("field.toml"), "sinks = [0]\n[field]\nlayout = 'grid'\nnodes = 4").unwrap();
    folder
}

/// A command of a user who has set nothing up.
fn command(home: &Path, arguments: &[&str]) -> Command {
    let mut command = catchment();
    command.env_remove(KEY_VARIABLE).env("HOME", home).current_dir(home).args(arguments);
    command
}

#[test]
fn with_no_set_up_a_gateway_follows_a_field_that_comes_late_is_killed_and_comes_back() {
    let home = folder();
    let gateway = Gateway::at(Process::spawn(command(home.path(), SERVE)));
    let interest = readings::post(&gateway, json!({"attribute": "light", "interval": "1s"}));
    let run_field = || {
        eventually("the radio to be down", || (gateway.metric("radio_up") == 0.0).then_some(()));
        let since = Timestamp::now();
        let field = Process::spawn(command(home.path(), SIM_SERVE));
        eventually("new readings from all three nodes", || {
            (readings::latest(&gateway, interest).iter().filter(|r| r.time > since).count() == 3).then_some(())
        });
        field
    };
    let (link, killed) = (home.path().join("dongle"), run_field());
    // A kill leaves the link. While its terminal is open, no other gets that name, for the gateway to write to.
    let _terminal = File::options().read(true).custom_flags(OFlag::O_NOCTTY.bits()).open(&link).unwrap();
    drop(killed);
    assert!(link.is_symlink() && !link.exists());

    assert!(run_field().terminate().success() && !link.is_symlink());
    readings::assert_none_twice(&readings::list(&gateway, interest));
}

#[test]
fn a_field_with_another_key_is_counted_and_not_believed() {
    let home = folder();
    let gateway = Gateway::at(Process::spawn(command(home.path(), SERVE)));
    let mut strangers = command(home.path(), SIM_SERVE);
    strangers.env(KEY_VARIABLE, "ab".repeat(16));
    let mut field = Process::spawn(strangers);

    eventually("frames to be refused", || {
        (gateway.metric(r#"frames_rejected_total{reason="authentication"}"#) >= 3.0).then_some(())
    });
    assert!(gateway.items("/api/v1/nodes").iter().all(|node| node["last_seen"].is_null() || node["hops"] == 0));
    assert!(field.terminate().success());
}
