//! A fault is a state: it shows, and the gateway stays up.

use std::{fs, net::TcpListener};

use catchment_test_kit::{Desk, Gateway, eventually};
use serde_json::{Value as Json, json};

use super::{INTERESTS, assert_problem, interest};

const FIELD: &str = "[field]\nlayout = 'grid'\nnodes = 9\n";

fn gateway(desk: &Desk, more: &[&str]) -> Gateway {
    desk.serve(&[&["--radio", &desk.url(0)], more].concat())
}

fn radio(gateway: &Gateway) -> Json {
    gateway.items("/api/v1/radios").remove(0)
}

#[test]
fn a_missing_dongle_shows_and_is_found_when_it_comes() {
    let desk = Desk::new();
    let mut first = gateway(&desk, &[]);
    first.process.wait_for_line("the radio is down");
    let down = eventually("the reason", || Some(radio(&first)).filter(|radio| radio.to_string().contains("plug")));
    assert_eq!((&down["state"], first.metric("radio_up")), (&json!("down"), 0.0));
    assert_problem(&first.send("GET", "/readyz", Json::Null), 503, "", "does not exist");
    first.get("/healthz");
    assert_eq!(first.send("POST", INTERESTS, interest(json!({"interval": "1s"}))).status, 201);
    assert!(first.process.terminate().success());

    let second = gateway(&desk, &[]);
    let _field = desk.field(FIELD, 1);
    eventually("a reading", || second.items("/api/v1/readings").pop());
    second.get("/readyz");
    let up = radio(&second);
    assert_eq!([&up["state"], &up["reason"], &up["id"]], [&json!("up"), &Json::Null, &down["id"]]);
    assert!(up["firmware"].is_string() && up["counters"]["frames_sent"].as_u64() > Some(0), "{up}");
}

#[test]
fn nodes_with_another_key_are_counted_and_told_of() {
    let desk = Desk::new();
    let gateway = gateway(&desk, &[]);
    let _field = desk.field_with(FIELD, 1, |command| _ = command.env("CATCHMENT_NETWORK_KEY", "f".repeat(32)));
    gateway.process.wait_for_line("have this gateway's key");
    assert!(gateway.metric(r#"frames_rejected_total{reason="authentication"}"#) >= 1.0);
    assert!(gateway.items("/api/v1/nodes").is_empty());
}

#[test]
fn with_the_database_hung_reports_are_journalled_until_there_is_no_room() {
    let desk = Desk::new();
    let never_answers = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("postgres://me:secret@{}/field", never_answers.local_addr().unwrap());
    // As if that database had answered once, and had no tokens.
    let origin = json!({"database": url.replace(":secret", ""), "network": "default"});
    fs::create_dir(desk.path("data")).unwrap();
    fs::write(desk.path("data/tokens.json"), json!({"origin": origin, "tokens": []}).to_string()).unwrap();
    let mut gateway = gateway(&desk, &["--database", &url, "--journal-limit", "100B"]);
    let _field = desk.field(FIELD, 1);

    eventually("a full journal", || (gateway.metric("accepting") == 0.0).then_some(()));
    assert!(gateway.metric("journal_bytes") >= 100.0 && gateway.metric("ack_latency_seconds_count") >= 1.0);
    assert_eq!((gateway.metric("database_up"), gateway.metric("radio_up")), (0.0, 1.0));
    let ready = gateway.send("GET", "/readyz", Json::Null);
    assert_problem(&ready, 503, "", "not being acknowledged");
    assert_problem(&gateway.send("POST", INTERESTS, interest(json!({}))), 503, "", "database");
    assert!(gateway.process.terminate().success());
    assert!(!ready.text.contains("secret") && !gateway.process.output().contains("secret"));
}
