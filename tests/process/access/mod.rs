//! Who the built binary lets in, over HTTP and on the air, and the limits that it holds clients to.

mod air;
mod host;
mod limits;
mod postgres;
mod shell;
mod tls;
mod tokens;

use catchment_test_kit::Answer;

const INTERESTS: &str = "/api/v1/interests";
const INTEREST: &[u8] = br#"{"attribute": "temperature", "interval": "1s"}"#;

#[track_caller]
fn assert_refused(answer: &Answer, status: u16, told: &str) {
    assert_eq!(answer.status, status, "{}", answer.text);
    assert!(answer.json()["detail"].as_str().unwrap().contains(told), "{}", answer.text);
}
