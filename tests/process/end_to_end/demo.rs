//! `catchment demo`, on a machine that also has a real network's settings.

use catchment_test_kit::{Gateway, Process, catchment, eventually};
use serde_json::Value;

#[test]
fn the_demo_shows_a_deep_field_and_leaves_real_data_alone() {
    let real_data = tempfile::tempdir().unwrap();
    let mut command = catchment();
    command.args(["demo", "--listen", "127.0.0.1:0"]);
    command.env("CATCHMENT_DATA_DIR", real_data.path()).env("CATCHMENT_NETWORK", "farm");
    let mut demo = Gateway::at(Process::spawn(command));
    demo.process.wait_for_line("curl ");

    let latest: Vec<Value> = eventually("readings from 45 nodes", || {
        let items = demo.items("/api/v1/readings/latest");
        (items.iter().filter(|reading| reading["attribute"] == "temperature").count() >= 45).then_some(items)
    });
    assert!(latest.iter().any(|reading| reading["hops"].as_i64() >= Some(4)));
    assert!(latest.iter().all(|reading| reading["network"] == "demo"));
    assert!(demo.get("/api/v1/radios")["items"][0]["url"].as_str().unwrap().starts_with("spinel://"));

    assert!(demo.process.terminate().success());
    assert_eq!(real_data.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_demo_can_sleep() {
    let mut command = catchment();
    command.args(["demo", "--sleep", "--listen", "127.0.0.1:0"]);
    let mut demo = Gateway::at(Process::spawn(command));
    eventually("a node that sleeps, and has read its gauge", || {
        let nodes = demo.items("/api/v1/nodes");
        nodes.iter().any(|node| node["sleeps"] == true && node["battery"].as_f64() > Some(0.9)).then_some(())
    });
    assert!(demo.process.terminate().success());
}
