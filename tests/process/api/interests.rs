//! An interest's life, with no radio.

use std::thread;

use catchment_test_kit::{Desk, eventually};
use serde_json::{Value as Json, json};

use super::{Api, INTERESTS, assert_problem, interest, path_of, post};

#[test]
fn an_interest_is_posted_changed_and_withdrawn_and_survives_a_crash() {
    let desk = Desk::new();
    let gateway = desk.serve(&[]);
    let fields = json!({
        "name": "<b>north</b> wing'; --", "duration": "PT2H", "nodes": [7, 3], "values": {"min": 25.1},
        "region": {"x_min": 0, "y_min": 0, "x_max": 20.5, "y_max": 40}, "routing": "camp", "max_delay": 5,
    });
    let answer = gateway.send("POST", INTERESTS, interest(fields.clone()));
    let posted = answer.json();
    let path = path_of(&posted);
    assert_eq!((answer.status, answer.headers["location"].to_str().unwrap()), (201, path.as_str()));
    let expected = json!({
        "state": "active", "name": fields["name"], "duration": "2h", "nodes": [3, 7], "routing": "camp",
        "max_delay": "5s", "unit": "Cel", "readings_received": 0, "nodes_answering": 0,
    });
    expected.as_object().unwrap().iter().for_each(|(name, value)| assert_eq!(posted[name], *value, "{name}"));
    assert_eq!((&posted["values"]["min"], &posted["region"]["x_max"]), (&json!(25.1), &json!(20.5)));

    let renamed = gateway.send("PATCH", &path, json!({"name": "south"})).json();
    assert_eq!((&renamed["name"], &renamed["end"]), (&json!("south"), &posted["end"]));
    let endless = gateway.send("PATCH", &path, json!({"duration": null})).json();
    assert_eq!((&endless["name"], &endless["end"]), (&json!("south"), &Json::Null));
    assert_problem(&gateway.send("PATCH", &path, json!({"interval": "1s"})), 422, "interval", "post another");
    assert_problem(&gateway.send("PATCH", &path, json!({"duration": "soon"})), 422, "duration", "soon");
    assert_problem(&gateway.send("PATCH", &path, json!({"nmae": "x"})), 422, "nmae", "`name`");

    drop(gateway);
    let gateway = desk.serve(&[]);
    assert_eq!(gateway.items(INTERESTS), [endless]);
    assert_eq!(gateway.metric("interests_active"), 1.0);

    for _ in 0..2 {
        assert_eq!(gateway.send("DELETE", &path, Json::Null).status, 204);
    }
    assert_eq!(gateway.get(&path)["state"], "withdrawn");
    assert_eq!(gateway.metric("interests_active"), 0.0);
    assert_problem(&gateway.send("PATCH", &path, json!({"duration": "1d"})), 409, "duration", "new interest");
}

#[test]
fn a_dry_run_checks_an_interest_and_makes_none() {
    let gateway = Api::start();
    let dry = |value: &str, more| gateway.send("POST", &format!("{INTERESTS}?dry_run={value}"), interest(more));
    let answer = dry("true", json!({"aggregate": "mean"}));
    let json = answer.json();
    assert_eq!((answer.status, answer.headers.get("location"), &json["id"]), (200, None, &Json::Null));
    assert_eq!((&json["aggregate"], &json["estimate"]["nodes_matching"]), (&json!("mean"), &json!(0)));
    assert!(json["warnings"][0].as_str().unwrap().contains("no node is online"));
    assert_eq!(dry("1", json!({})).status, 200);
    assert_problem(&dry("true", json!({"aggregate": "maen"})), 422, "aggregate", "`mean`");
    // Whoever wrote one of these did not ask for an interest.
    for unclear in ["maybe", ""] {
        assert_problem(&dry(unclear, json!({})), 422, "dry_run", "true");
    }
    assert_eq!(gateway.items(INTERESTS).len(), 0);
    assert_eq!(dry("false", json!({})).status, 201);
}

#[test]
fn an_interest_expires_and_lists_are_paged_and_filtered() {
    let gateway = Api::start();
    let posted = [json!({}), json!({"duration": "1ms"}), json!({}), json!({})].map(|more| post(&gateway, more));
    eventually("the expiry", || (gateway.get(&path_of(&posted[1]))["state"] == "expired").then_some(()));

    let first = gateway.get(&format!("{INTERESTS}?state=active&limit=2"));
    let second = gateway.get(&format!("{INTERESTS}?state=active&limit=2&cursor={}", first["next"].as_str().unwrap()));
    let listed = [&first, &second].into_iter().flat_map(|page| page["items"].as_array().unwrap());
    assert!(listed.map(|item| &item["id"]).eq([0, 2, 3].map(|index| &posted[index]["id"])));
    assert_eq!(second["next"], Json::Null);
}

#[test]
fn repeats_of_a_request_make_one_interest() {
    let gateway = Api::start();
    let send = |key, more| {
        gateway.request("POST", INTERESTS, &[("Idempotency-Key", key)], interest(more).to_string().as_bytes())
    };
    let answers = thread::scope(|scope| {
        ["k", "k", "\"k\"", "k"].map(|key| scope.spawn(move || send(key, json!({})))).map(|sent| sent.join().unwrap())
    });
    assert!(answers.iter().all(|answer| answer.status == 201 && answer.json()["id"] == answers[0].json()["id"]));
    assert_problem(&send("k", json!({"interval": 5})), 422, "Idempotency-Key", "new key");
    assert_problem(&send("\"\"", json!({})), 422, "Idempotency-Key", "UUID");
    assert_eq!(gateway.items(INTERESTS).len(), 1);
}

#[test]
fn an_interest_that_would_overflow_the_caches_is_refused_until_there_is_room() {
    let gateway = Api::start();
    let posted: Vec<_> = (0..catchment_protocol::MAX_INTERESTS).map(|_| post(&gateway, json!({}))).collect();
    assert_problem(&gateway.send("POST", INTERESTS, interest(json!({}))), 409, "", "caches are full");
    let dry_run = gateway.send("POST", &format!("{INTERESTS}?dry_run=true"), interest(json!({})));
    assert_problem(&dry_run, 409, "", "caches are full");
    gateway.send("DELETE", &path_of(&posted[0]), Json::Null);
    post(&gateway, json!({}));
}
