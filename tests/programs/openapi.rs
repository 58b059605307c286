//! The running API against its own description.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::process::Command;

use serde_json::Value as Json;
use tempfile::TempDir;

use crate::harness::{Gateway, Process, catchment, eventually};

const PROGRAM_VARIABLE: &str = "CATCHMENT_TEST_SCHEMATHESIS";
/// Two usual checks are left out. The API reads more spellings than the schema lists, such as a number in quotes, and it
/// refuses some values that the schema cannot rule out, such as a duration of "x".
const CHECKS: &str = "not_a_server_error,status_code_conformance,content_type_conformance,\
                      response_headers_conformance,response_schema_conformance,unsupported_method";

#[test]
fn each_handler_takes_the_parameters_that_are_described_and_no_others() {
    let dir = TempDir::new().unwrap();
    let gateway = Gateway::serve(dir.path(), &[]);
    let (document, page) = (gateway.get("/openapi.json"), gateway.request("GET", "/docs", &[], &[]).text);
    let mut compared = 0;
    for (path, operations) in document["paths"].as_object().unwrap() {
        assert!(page.contains(&format!("<code>{path}</code>")), "{path}");
        for (method, operation) in operations.as_object().unwrap().iter().filter(|_| path.starts_with("/api")) {
            let described = operation["parameters"].as_array().unwrap().iter().filter(|it| it["in"] == "query");
            let described: BTreeSet<_> = described.map(|it| it["name"].as_str().unwrap()).collect();
            let url = format!("{}?zzzzzzzz=1", path.replace("{id}", "1"));
            let body = if method.starts_with('p') { "{}" } else { "" };
            let problem = gateway.request(&method.to_uppercase(), &url, &[], body.as_bytes()).json();
            let taken = problem["remedy"].as_str().unwrap().strip_prefix("use one of: ");
            let taken: BTreeSet<_> = taken.into_iter().flat_map(|names| names.split(", ")).collect();
            assert_eq!(taken, described, "{method} {path}");
            compared += taken.len();
        }
    }
    assert!(compared > 30);
    for link in page.split("href=\"#").skip(1) {
        assert!(page.contains(&format!("id=\"{}\"", link.split('"').next().unwrap())), "{link}");
    }
    assert!(!page.contains("://") && !page.contains("src="), "the page loads nothing");
}

#[test]
fn schemathesis_finds_no_answer_that_is_not_described() {
    let Ok(program) = std::env::var(PROGRAM_VARIABLE) else {
        // Not `eprintln`, which the harness would swallow.
        writeln!(std::io::stderr(), "skipped: {PROGRAM_VARIABLE} is not set; tests/run sets it").ok();
        return;
    };
    let mut demo = catchment();
    demo.args(["demo", "--listen", "127.0.0.1:0"]);
    let gateway = Gateway::at(Process::spawn(demo));
    eventually("nodes and readings", || {
        let has_health = gateway.items("/api/v1/nodes").iter().any(|node| node["parent"].is_number());
        (has_health && !gateway.items("/api/v1/readings").is_empty()).then_some(())
    });
    let (dir, mut document) = (TempDir::new().unwrap(), gateway.get("/openapi.json"));
    close(&mut document);
    fs::write(dir.path().join("openapi.json"), document.to_string()).unwrap();

    let mut command = Command::new(program);
    command.current_dir(&dir).env("NO_PROXY", "*").env("no_proxy", "*");
    command.args(["run", "openapi.json", "--url", &format!("http://{}", gateway.address), "--checks", CHECKS]);
    // The two streams never end.
    command.args(["--exclude-path-regex", "/(stream|capture)$", "--phases", "examples,coverage,fuzzing"]);
    command.args(["--seed", "1", "--max-examples", "10", "--suppress-health-check", "all", "--request-timeout", "60"]);
    let output = command.output().unwrap();
    let report = [output.stdout, output.stderr].concat();
    println!("{}", String::from_utf8_lossy(&report));
    assert!(output.status.success());
}

/// Forbids members that are not described, which the published schemas allow so that answers can grow.
fn close(schema: &mut Json) {
    if schema["type"] == "object" && schema["properties"].is_object() {
        schema["additionalProperties"] = false.into();
    }
    match schema {
        Json::Object(members) => members.values_mut().for_each(close),
        Json::Array(items) => items.iter_mut().for_each(close),
        _ => {}
    }
}
