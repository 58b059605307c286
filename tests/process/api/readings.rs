//! Buckets, exports and the live stream, on the demo's field.

use std::io::{BufRead, BufReader};

use catchment_test_kit::{Gateway, PATIENCE, Process, catchment, eventually};
use serde_json::{Value as Json, json};

use super::{assert_problem, path_of, post};

#[test]
fn programs_get_the_same_readings_in_every_form() {
    let mut command = catchment();
    command.args(["demo", "--listen", "127.0.0.1:0"]);
    let mut gateway = Gateway::at(Process::spawn(command));
    let posted = post(&gateway, json!({"attribute": "co2", "interval": "500ms", "nodes": [1, 7], "max_delay": 0}));
    let filter = format!("interest={}", posted["id"]);

    let live = events(&gateway, &filter, "", 8);
    assert!(live.iter().all(|(_, reading)| reading["interest"] == posted["id"]));
    assert_eq!(events(&gateway, &format!("{filter}&cursor=0"), &live[2].0, 5), live[3..]);
    assert_eq!(events(&gateway, &format!("{filter}&cursor={}", live[4].0), "", 3), live[5..]);
    for id in ["yesterday", "999999999"] {
        let answer = gateway.request("GET", "/api/v1/readings/stream", &[("Last-Event-ID", id)], &[]);
        assert_problem(&answer, 422, "Last-Event-ID", "0 for all readings");
    }
    gateway.send("DELETE", &path_of(&posted), Json::Null);

    // The last readings may still be on their way, so all forms are read until the list has stood still around them.
    let text = |more: &str| gateway.request("GET", &format!("/api/v1/readings?{filter}&{more}"), &[], &[]).text;
    let list = || gateway.items(&format!("/api/v1/readings?{filter}"));
    let (all, csv, senml, series) = eventually("the last reading", || {
        let series = format!("/api/v1/readings/series?{filter}&bucket=36500d");
        Some((list(), text("format=csv"), text("format=senml"), gateway.items(&series))).filter(|got| got.0 == list())
    });
    assert!(live.iter().all(|(_, reading)| all.contains(reading)));

    let line = |it: &Json| {
        let time = it["time"].as_str().unwrap();
        format!("{time},demo,{},{},co2,{},ppm,{},", it["interest"], it["node"], it["value"], it["hops"])
    };
    assert!(csv.lines().skip(1).eq(all.iter().map(line)), "{csv}");
    assert_eq!(text("format=csv&limit=3").lines().count(), 4);
    assert_eq!((text("format=senml&node=9"), text("format=csv&node=9").lines().count()), ("[]\n".into(), 1));

    let pack: Vec<Json> = serde_json::from_str(&senml).unwrap();
    assert_eq!((pack.len(), &pack[0]["u"]), (all.len(), &json!("/")));
    assert_eq!(pack[0]["n"], format!("catchment:demo:{}:co2", all[0]["node"]));
    assert!((pack[0]["v"].as_f64().unwrap() * 1e6 - all[0]["value"].as_f64().unwrap()).abs() < 1e-6);

    assert_eq!(series.iter().map(|bucket| bucket["count"].as_u64().unwrap()).sum::<u64>(), all.len() as u64);
    let values = all.iter().filter(|it| it["node"] == series[0]["node"]).map(|it| it["value"].as_f64().unwrap());
    let mean = values.sum::<f64>() / series[0]["count"].as_f64().unwrap();
    assert!((series[0]["mean"].as_f64().unwrap() - mean).abs() < 1e-6, "{series:?}");
    assert_problem(&gateway.request("GET", "/api/v1/readings/series?bucket=0", &[], &[]), 422, "bucket", "1h");
    assert!(gateway.process.terminate().success());
}

/// The ids and readings of a stream's first events.
fn events(gateway: &Gateway, query: &str, last_event_id: &str, count: usize) -> Vec<(String, Json)> {
    let request = ureq::get(format!("http://{}/api/v1/readings/stream?{query}", gateway.address));
    let request = request.config().proxy(None).timeout_global(Some(PATIENCE)).build();
    let answer = request.header("Last-Event-ID", last_event_id).call().unwrap();
    assert_eq!(answer.headers()["content-type"], "text/event-stream");
    let mut id = String::new();
    let events = BufReader::new(answer.into_body().into_reader()).lines().map(Result::unwrap).filter_map(|line| {
        id = line.strip_prefix("id: ").unwrap_or(&id).to_owned();
        Some((id.clone(), serde_json::from_str(line.strip_prefix("data: ")?).unwrap()))
    });
    events.take(count).collect()
}
