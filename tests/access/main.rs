//! Who the built binary lets in, over HTTP and on the air, and the limits that it holds clients to.

#![allow(clippy::unwrap_used)]

mod air;
#[path = "../harness/cluster.rs"]
mod cluster;
#[path = "../harness/mod.rs"]
mod harness;
mod limits;
mod postgres;
mod shell;
mod site;
mod tls;
mod tokens;

use harness::Answer;

const INTERESTS: &str = "/api/v1/interests";
const INTEREST: &[u8] = br#"{"attribute": "temperature", "interval": "1s"}"#;

#[track_caller]
fn assert_refused(answer: &Answer, status: u16, told: &str) {
    assert_eq!(answer.status, status, "{}", answer.text);
    assert!(answer.json()["detail"].as_str().unwrap().contains(told), "{}", answer.text);
}
