//! The running API against its own description.

use std::{collections::BTreeSet, fs, process::Command};

use catchment_test_kit::{Gateway, Process, catchment, eventually, on_a_free_core, variable};
use serde_json::{Value as Json, json};
use tempfile::TempDir;

use crate::api::Api;

const PROGRAM_VARIABLE: &str = "CATCHMENT_TEST_SCHEMATHESIS";
/// Two usual checks are left out. The API reads more spellings than the schema lists, such as a number in quotes, and it
/// refuses some values that the schema cannot rule out, such as a duration of "x".
const CHECKS: &str = "not_a_server_error,status_code_conformance,content_type_conformance,\
                      response_headers_conformance,response_schema_conformance,unsupported_method";
/// Like no known name, so that a refusal lists them all.
const UNKNOWN: &str = "zzzzzzzz";

fn demo() -> Gateway {
    let mut demo = catchment();
    demo.args(["demo", "--listen", "127.0.0.1:0"]);
    Gateway::at(Process::spawn(demo))
}

/// Each with its path and its method.
fn operations(document: &Json) -> impl Iterator<Item = (&String, &String, &Json)> {
    let paths = document["paths"].as_object().unwrap().iter();
    paths.flat_map(|(path, methods)| methods.as_object().unwrap().iter().map(move |(method, it)| (path, method, it)))
}

#[test]
fn each_handler_takes_the_parameters_and_fields_that_are_described_and_no_others() {
    let gateway = demo();
    let taken = |method: &str, url: &str, body: &str| {
        let problem = gateway.request(&method.to_uppercase(), url, &[], body.as_bytes()).json();
        assert_eq!(problem["field"], UNKNOWN, "{method} {url}: {problem}");
        let names = problem["remedy"].as_str().unwrap().strip_prefix("use one of: ");
        names.into_iter().flat_map(|names| names.split(", ")).map(str::to_owned).collect::<BTreeSet<_>>()
    };
    let (document, mut compared) = (gateway.get("/openapi.json"), 0);
    for (path, method, operation) in operations(&document).filter(|(path, ..)| path.starts_with("/api")) {
        let (url, body) = (path.replace("{id}", "1"), &operation["requestBody"]["content"]["application/json"]);
        let in_query = operation["parameters"].as_array().unwrap().iter().filter(|it| it["in"] == "query");
        let parameters: BTreeSet<_> = in_query.map(|it| it["name"].as_str().unwrap().to_owned()).collect();
        let empty = if body.is_null() { "" } else { "{}" };
        assert_eq!(taken(method, &format!("{url}?{UNKNOWN}=1"), empty), parameters, "{method} {path}");
        compared += parameters.len();
        if let Some(fields) = body["schema"]["properties"].as_object() {
            let fields: BTreeSet<_> = fields.keys().cloned().collect();
            assert_eq!(taken(method, &url, &json!({UNKNOWN: 1}).to_string()), fields, "{method} {path}");
            compared += fields.len();
        }
    }
    assert!(compared > 45, "{compared}");
}

#[test]
fn every_operation_has_an_answer_and_a_place_on_a_page_that_loads_nothing() {
    let gateway = Api::start();
    let (document, page) = (gateway.get("/openapi.json"), gateway.request("GET", "/docs", &[], &[]).text);
    for (path, method, operation) in operations(&document) {
        assert!(operation["responses"].as_object().unwrap().keys().any(|it| it.starts_with('2')), "{method} {path}");
        assert!(page.contains(&format!("{}</b><code>{path}</code>", method.to_uppercase())), "{method} {path}");
    }
    for link in page.split("href=\"#").skip(1) {
        assert!(page.contains(&format!("id=\"{}\"", link.split('"').next().unwrap())), "{link}");
    }
    assert!(!page.contains("</small></td><td></td>"), "every member has a type");
    assert!(!page.contains("://") && !page.contains("src="), "the page loads nothing");
}

#[test]
fn schemathesis_finds_no_answer_that_is_not_described() {
    let Some(program) = variable(PROGRAM_VARIABLE) else { return };
    let gateway = demo();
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
    let output = on_a_free_core(|| command.output()).unwrap();
    let report = [output.stdout, output.stderr].concat();
    println!("{}", String::from_utf8_lossy(&report));
    assert!(output.status.success());
}

/// Forbids members that are not described, which the published schemas allow so that answers can grow.
fn close(schema: &mut Json) {
    if schema["properties"].is_object() {
        schema["additionalProperties"] = false.into();
    }
    match schema {
        Json::Object(members) => members.values_mut().for_each(close),
        Json::Array(items) => items.iter_mut().for_each(close),
        _ => {}
    }
}
