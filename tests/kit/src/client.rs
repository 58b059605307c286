//! A client of a gateway's HTTP API.

use serde_json::Value as Json;
use ureq::http::{HeaderMap, Request};

use crate::PATIENCE;

/// Sends requests to one gateway. An error status is an answer like any other.
pub struct Client {
    /// Such as `127.0.0.1:40123`.
    pub address: String,
    agent: ureq::Agent,
}

/// An HTTP response.
#[derive(Debug)]
pub struct Answer {
    /// Its status code.
    pub status: u16,
    /// Its headers.
    pub headers: HeaderMap,
    /// Its body.
    pub text: String,
}

impl Answer {
    /// The body, which must be JSON.
    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.text).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

impl Client {
    /// For the gateway that listens at `address`.
    pub fn of(address: &str) -> Self {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        Self { address: address.to_owned(), agent: config.timeout_global(Some(PATIENCE)).build().into() }
    }

    /// Sends these very headers and bytes.
    pub fn request(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Answer {
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let sent = match body {
            [] => self.agent.run(request.body(()).unwrap()),
            _ => self.agent.run(request.body(body).unwrap()),
        };
        let (head, mut body) = sent.unwrap().into_parts();
        let text = String::from_utf8_lossy(&body.read_to_vec().unwrap()).into_owned();
        Answer { status: head.status.as_u16(), headers: head.headers, text }
    }

    /// Sends JSON, or no body for null.
    pub fn send(&self, method: &str, path: &str, body: Json) -> Answer {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        self.request(method, path, &[("Content-Type", "application/json")], body.as_bytes())
    }

    /// The JSON at `path`, which must answer 200.
    #[track_caller]
    pub fn get(&self, path: &str) -> Json {
        let answer = self.request("GET", path, &[], &[]);
        assert_eq!(answer.status, 200, "{path}: {}", answer.text);
        answer.json()
    }

    /// The items of the list at `path`.
    #[track_caller]
    pub fn items(&self, path: &str) -> Vec<Json> {
        self.get(path)["items"].as_array().unwrap().clone()
    }

    /// The sum of a metric's series. The name may leave out the prefix, and may have labels.
    #[track_caller]
    pub fn metric(&self, name: &str) -> f64 {
        let name = format!("catchment_{}", name.trim_start_matches("catchment_"));
        let text = self.request("GET", "/metrics", &[], &[]).text;
        let series =
            text.lines().filter_map(|line| line.strip_prefix(&name)).filter(|rest| rest.starts_with([' ', '{']));
        let values = series.map(|rest| rest.rsplit(' ').next().unwrap().parse::<f64>().unwrap());
        values.reduce(|sum, value| sum + value).unwrap_or_else(|| panic!("no metric {name} in:\n{text}"))
    }
}
