//! What a gateway at work gives: answers, metrics and MQTT messages, and the JSON that the shell's commands print.

use std::time::Instant;

use catchment_test_kit::{Answer, Binary, Broker, Desk, Gateway, PATIENCE, Process, Store, readings, succeed, until};
use serde_json::{Value as Json, json};

use super::{
    facts::Facts,
    openapi::{items, members},
};
use crate::release::{
    releases::{Release, releases},
    stream::events_after,
};

const INTERESTS: &str = "/api/v1/interests";
/// Routes that `/openapi.json` leaves out, and two refusals.
const OTHER_PATHS: [&str; 6] =
    ["/", "/assets/logo.svg", "/docs", "/api/v1", "/api/v1/absent", "/api/v1/readings?limit=many"];
/// Headers that tell of the connection or of one body's size, and not of the route.
const TRANSPORT_HEADERS: [&str; 4] = ["connection", "content-length", "date", "transfer-encoding"];
/// What these hold depends on the moment: routes take minutes to be reported, and a backlog comes and goes. The test of
/// `/openapi.json` holds their form.
const UNSTEADY_MEMBERS: [&str; 2] = ["/structures", "/backlog/oldest"];
/// The start of every topic but Home Assistant's.
const ROOT: &str = "catchment/default/";

#[test]
fn every_answer_metric_and_topic_is_kept() {
    for release in releases() {
        let released = release.binary();
        let Some((old, mut new)) = Rig::start(&released).zip(Rig::start(&Binary::built())) else { return };
        let paths = paths_to_get(&old.gateway.get("/openapi.json"));
        old.await_all_that_is_documented(release);
        let mut expected = old.ask_once(&released);
        old.observe(&paths, &mut expected);

        // The metrics name each route that was asked for.
        new.gateway.get("/openapi.json");
        new.await_all_that_is_documented(release);
        let mut found = new.ask_once(&Binary::built());
        // Some facts hold only once a node has reported them.
        let start = Instant::now();
        until("the present build to give what the release gave", || {
            new.observe(&paths, &mut found);
            expected.lost_in(&found).is_empty() || start.elapsed() > PATIENCE / 2
        });
        expected.assert_kept_in(&found);

        // The release's own commands, as an operator's other machine may still have them.
        old.ask_in_the_shell(&released).assert_kept_in(&new.ask_in_the_shell(&released));

        assert!(new.gateway.process.terminate().success());
        let (output, late) = (old.subscriber.output(), new.broker.subscribe("late"));
        for (topic, _) in messages(&output).filter(|(topic, _)| !topic.starts_with(&format!("{ROOT}readings/"))) {
            until(&format!("{topic} to be retained"), || messages(&late.output()).any(|(it, _)| it == topic));
        }
        late.wait_for_line(&format!("{ROOT}availability offline"));
    }
}

/// A gateway with all that its metrics need: Postgres, a broker, batteries, and two fields that each have a node 1.
struct Rig {
    gateway: Gateway,
    subscriber: Process,
    broker: Broker,
    _fields: [(Process, Desk); 2],
}

impl Rig {
    fn start(binary: &Binary) -> Option<Self> {
        let (store, broker) = (Store::postgres()?, Broker::start()?);
        let fields = [1, 2].map(|seed| {
            let desk = Desk::new().using(binary);
            let scenario = format!("seed = {seed}\nenergy.battery_j = 1000\n[field]\nlayout = 'grid'\nnodes = 2");
            (desk.field(&scenario, 1), desk)
        });
        let subscriber = broker.subscribe("early");
        let [first, second] = [0, 1].map(|field| format!("--radio={}?id=90{field}", fields[field].1.url(0)));
        let gateway = fields[0].1.serve(&[&[&first, &second, "--mqtt", &broker.url()], &store.flags()[..]].concat());
        readings::post(&gateway, json!({"attribute": "temperature", "interval": "500ms", "max_delay": 0}));
        readings::post(&gateway, json!({"attribute": "light", "interval": "1s", "max_delay": 0, "aggregate": "max"}));
        Some(Self { gateway, subscriber, broker, _fields: fields })
    }

    /// Waits for each metric and topic in the release's manual, so that none of them escapes the comparison.
    fn await_all_that_is_documented(&self, release: &Release) {
        for metric in release.documented(r"^\| Metric \|") {
            let heading = format!("# TYPE catchment_{} ", metric.split('{').next().unwrap());
            until(&heading, || self.gateway.request("GET", "/metrics", &[], &[]).text.contains(&heading));
        }
        let documented = release.documented(r"^\| Topic \| Retained \|");
        let topics = documented.iter().map(|it| it.replace("NODE", "1").replace("ATTRIBUTE", "temperature"));
        let topics = topics.chain(["latest/interest-2/light".to_owned()]).map(|topic| format!("{ROOT}{topic} "));
        for text in topics.chain(["/temperature/config ", "battery/config "].map(str::to_owned)) {
            self.subscriber.wait_for_line(&text);
        }
    }

    /// The requests that change something, the stream, and the commands that print JSON.
    fn ask_once(&self, binary: &Binary) -> Facts {
        let mut facts = self.ask_in_the_shell(binary);
        let interest = json!({"attribute": "tilt", "interval": "1h"});
        for (method, path, body) in [
            ("POST", &format!("{INTERESTS}?dry_run=true")[..], interest.clone()),
            ("POST", INTERESTS, interest),
            ("POST", INTERESTS, json!({"attribute": "tilt"})),
            ("PATCH", &format!("{INTERESTS}/3"), json!({"name": "gate"})),
            ("DELETE", &format!("{INTERESTS}/3"), Json::Null),
            ("PATCH", "/api/v1/nodes/1", json!({"name": "shed"})),
        ] {
            add_answer(&mut facts, &format!("{method} {path}"), &self.gateway.send(method, path, body));
        }
        let events = events_after(&self.gateway, "0", 10);
        facts.add_shape("an event", &events.iter().find(|(_, reading)| reading["interest"] == 1).unwrap().1);
        facts
    }

    fn ask_in_the_shell(&self, binary: &Binary) -> Facts {
        let mut facts = Facts::default();
        for line in ["interests list", "interests add tilt --interval 1h --dry-run", "nodes", "readings --latest"] {
            let mut command = binary.command();
            command.args(line.split(' ')).args(["--json", "--url", &format!("http://{}", self.gateway.address)]);
            let printed: Json = serde_json::from_str(&succeed(&mut command)).unwrap();
            // Which members are null depends on the moment.
            for (name, _) in members(printed.get("items").map_or(&printed, |items| &items[0])) {
                facts.add(format!("`{line} --json` prints {name}"));
            }
        }
        facts
    }

    fn observe(&self, paths: &[String], facts: &mut Facts) {
        for path in paths {
            add_answer(facts, &format!("GET {path}"), &self.gateway.request("GET", path, &[], &[]));
        }
        add_metrics(facts, &self.gateway.request("GET", "/metrics", &[], &[]).text);
        for (topic, payload) in messages(&self.subscriber.output()) {
            match serde_json::from_str::<Json>(payload) {
                Ok(document) => {
                    facts.add_shape(topic, &document);
                    // Home Assistant keeps a sensor's history under this id.
                    facts.add(format!("{topic} has the id {}", document["unique_id"]));
                }
                Err(_) => facts.add(format!("{topic} says {payload}")),
            }
        }
    }
}

/// Each route that can be fetched, alone and with each word that one of its parameters takes.
fn paths_to_get(document: &Json) -> Vec<String> {
    let mut paths = Vec::from(OTHER_PATHS.map(str::to_owned));
    for (path, methods) in members(&document["paths"]).filter(|(path, _)| !path.ends_with("/stream")) {
        let Some(operation) = methods.get("get") else { continue };
        let path = path.replace("{id}", "1").replace("/capture", "/capture?count=1");
        for parameter in items(&operation["parameters"]) {
            let words = items(&parameter["schema"]["enum"]).map(|word| word.as_str().unwrap());
            paths.extend(words.map(|word| format!("{path}?{}={word}", parameter["name"].as_str().unwrap())));
        }
        paths.push(path);
    }
    paths
}

fn add_answer(facts: &mut Facts, request: &str, answer: &Answer) {
    let media_type = answer.headers.get("content-type").map_or("nothing", |it| it.to_str().unwrap());
    let media_type = media_type.split(';').next().unwrap();
    let place = format!("{request}, {} {media_type}", answer.status);
    facts.add(place.clone());
    for header in answer.headers.keys().filter(|name| !TRANSPORT_HEADERS.contains(&name.as_str())) {
        facts.add(format!("{place} has the header {header}"));
    }
    if media_type.ends_with("json") {
        let mut document = answer.json();
        for pointer in UNSTEADY_MEMBERS {
            document.pointer_mut(pointer).map(Json::take);
        }
        facts.add_shape(&format!("{place} answer"), &document);
    } else if media_type == "text/csv" {
        for (index, column) in answer.text.lines().next().unwrap().split(',').enumerate() {
            facts.add(format!("{place} has {column} in column {index}"));
        }
    }
}

fn add_metrics(facts: &mut Facts, text: &str) {
    for line in text.lines().filter(|line| !line.starts_with("# HELP")) {
        if line.starts_with('#') {
            facts.add(line.to_owned());
            continue;
        }
        let series = line.rsplit_once(' ').unwrap().0;
        let (name, labels) = series.split_once('{').unwrap_or((series, ""));
        let labels: Vec<_> = labels.split("\",").filter_map(|label| label.split_once("=\"")).collect();
        // One more label would split each series, and so change what a query gives.
        facts.add(format!("{name} has the labels {:?}", Vec::from_iter(labels.iter().map(|(label, _)| label))));
        for (label, value) in labels.iter().filter(|(label, _)| ["le", "reason", "route", "state"].contains(label)) {
            facts.add(format!("{name} has {label} = {}", value.trim_end_matches("\"}")));
        }
    }
}

fn messages(output: &str) -> impl Iterator<Item = (&str, &str)> {
    output.lines().filter_map(|line| line.split_once(' '))
}
