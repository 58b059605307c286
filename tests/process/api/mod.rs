//! The HTTP API, options, start and stop. Tests of what the API answers run the gateway in this process.

mod cors;
mod faults;
mod field;
mod in_process;
mod interests;
mod large_field;
mod readings;
mod requests;
mod sleepers;
mod start;

use catchment_test_kit::{Answer, Client};
use serde_json::{Value as Json, json};

pub(crate) use self::in_process::Api;

const INTERESTS: &str = "/api/v1/interests";

/// The least that an interest needs, and `more`.
fn interest(mut more: Json) -> Json {
    let fields = more.as_object_mut().unwrap();
    fields.entry("attribute").or_insert(json!("temperature"));
    fields.entry("interval").or_insert(json!("60s"));
    more
}

#[track_caller]
fn post(gateway: &Client, more: Json) -> Json {
    let answer = gateway.send("POST", INTERESTS, interest(more));
    assert_eq!(answer.status, 201, "{}", answer.text);
    answer.json()
}

fn path_of(interest: &Json) -> String {
    format!("{INTERESTS}/{}", interest["id"])
}

/// Checks a problem document's form, its field ("" for none), and that its detail holds `told`.
#[track_caller]
fn assert_problem(answer: &Answer, status: u16, field: &str, told: &str) {
    assert_eq!(answer.status, status, "{}", answer.text);
    assert_eq!(answer.headers["content-type"], "application/problem+json");
    let problem = answer.json();
    assert_eq!(problem["status"], status);
    assert_eq!(problem["field"].as_str().unwrap_or_default(), field, "{problem}");
    assert!(problem["title"].is_string() && problem["remedy"].as_str().is_some_and(|remedy| !remedy.is_empty()));
    assert!(problem["detail"].as_str().unwrap().contains(told), "{problem}");
}
