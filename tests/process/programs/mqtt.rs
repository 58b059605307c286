//! Publishing to a broker.

use catchment_test_kit::{Broker, Gateway, eventually};
use serde_json::{Value as Json, json};
use tempfile::TempDir;

use super::small_site;

const ANY_PORT: &str = "127.0.0.1:0";

/// The JSON payloads on topics that start with `topic`.
fn payloads(output: &str, topic: &str) -> Vec<Json> {
    let lines = output.lines().filter(|line| line.starts_with(topic));
    lines.filter_map(|line| serde_json::from_str(line.split_once(' ')?.1).ok()).collect()
}

#[test]
fn every_reading_is_published_through_an_outage_and_a_restart() {
    let Some(mut broker) = Broker::start() else { return };
    let (site, url) = (small_site(), broker.url());
    let mut gateway = site.gateway_with(ANY_PORT, &["--mqtt", &url]);
    let mut before = broker.subscribe("test");
    before.wait_for_line("catchment/default/availability online");
    gateway.send("POST", "/api/v1/interests", json!({"attribute": "temperature", "interval": "500ms", "max_delay": 0}));
    before.wait_for_line("catchment/default/readings/1/temperature");
    gateway.send("PATCH", "/api/v1/nodes/1", json!({"name": "{{ shed }}"}));

    broker.process.terminate();
    before.terminate();
    eventually("ingest to go on", || (gateway.metric("mqtt_backlog_readings") >= 6.0).then_some(()));
    assert_eq!((gateway.metric("mqtt_up"), &gateway.get("/api/v1/mqtt")["state"]), (0.0, &json!("down")));
    assert!(gateway.process.terminate().success());
    let gateway = site.gateway_with(ANY_PORT, &["--mqtt", &url]);
    let stored = gateway.items("/api/v1/readings");
    broker.restart();

    let after = broker.subscribe("test");
    eventually("every stored reading", || {
        let published = payloads(&(before.output() + &after.output()), "catchment/default/readings/");
        stored.iter().all(|reading| published.contains(reading)).then_some(())
    });
    let config = eventually("the named node's discovery", || {
        let configs = payloads(&after.output(), "homeassistant/sensor/catchment-default-1/temperature/config");
        configs.into_iter().find(|config| config["device"]["name"] == "{{ shed }}")
    });
    assert_eq!([&config["device_class"], &config["unit_of_measurement"]], ["temperature", "°C"]);

    // A subscriber that comes later, as Home Assistant does, finds all that the discovery message names.
    let late = broker.subscribe("late");
    late.wait_for_line(&format!("{} {{", config["state_topic"].as_str().unwrap()));
    for availability in config["availability"].as_array().unwrap() {
        late.wait_for_line(&format!("{} online", availability["topic"].as_str().unwrap()));
    }
    assert!(gateway.metric("mqtt_published_total") >= 6.0 && !gateway.process.output().contains("cret"));
    drop(gateway);
    late.wait_for_line("catchment/default/availability offline");
}

#[test]
fn a_refusal_is_a_state_with_its_cause() {
    let Some(broker) = Broker::start() else { return };
    let url = broker.url();
    for (url, told) in [
        (url.replace("cret", "crew"), "the user and the password"),
        (url.replace("/own-ca.pem", "/other-ca.pem"), "invalid peer certificate"),
        (url.replace("mqtts", "mqtt").split('?').next().unwrap().to_owned(), "mqtts://"),
    ] {
        let dir = TempDir::new().unwrap();
        let gateway = Gateway::serve(dir.path(), &["--mqtt", &url]);
        eventually(told, || gateway.get("/api/v1/mqtt")["reason"].as_str()?.contains(told).then_some(()));
        gateway.get("/readyz");
    }
}
