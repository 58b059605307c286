//! Requests' JSON bodies.

use std::collections::HashSet;
use std::fmt;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use axum::http::header;
use axum::middleware::Next;
use axum::response::Response;
use catchment_input::decode_text;
use serde::de::{Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::{Map, Value as Json};

use super::problem::{Problem, shortened};

/// The largest body that is read: some fifty times the largest interest.
pub(super) const MAX_BODY_BYTES: usize = 64 * 1024;
/// How deeply a body may be nested. An interest has two levels.
const MAX_DEPTH: usize = 16;
/// How long a body may take to arrive: enough for the largest over a poor mobile link.
const ARRIVAL_TIME: Duration = Duration::from_secs(10);

/// Reads the body before anything can refuse the request: one that is left unread costs the client its connection.
pub(super) async fn receive(request: Request, next: Next) -> Result<Response, Problem> {
    let announced = request.headers().get(header::CONTENT_LENGTH).and_then(|text| text.to_str().ok()?.parse().ok());
    if announced.is_some_and(|length: u64| length > MAX_BODY_BYTES as u64) {
        return Err(Problem::too_large());
    }
    let (head, body) = request.into_parts();
    let arrival = tokio::time::timeout(ARRIVAL_TIME, Bytes::from_request(Request::from_parts(head.clone(), body), &()));
    let bytes = arrival.await.map_err(|_| Problem::body_too_slow(ARRIVAL_TIME))??;
    Ok(next.run(Request::from_parts(head, bytes.into())).await)
}

/// A request's JSON object. The content type is ignored: `curl -d` calls every body a form.
pub(super) struct Body(pub(super) Map<String, Json>);

impl<S: Send + Sync> FromRequest<S> for Body {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self, Problem> {
        Self::parse(&Bytes::from_request(request, state).await?)
    }
}

impl Body {
    fn parse(bytes: &[u8]) -> Result<Self, Problem> {
        let text = decode_text(bytes).map_err(|_| Problem::malformed("the body is not UTF-8", "send it as UTF-8"))?;
        if text.trim().is_empty() {
            return Err(Problem::malformed("the body is empty", "send a JSON object, as with curl -d '{...}'"));
        }
        if depth(&text) > MAX_DEPTH {
            let cause = format!("the body is nested more than {MAX_DEPTH} levels deep");
            return Err(Problem::malformed(cause, "send one JSON object, with only the fields that it needs"));
        }
        let parsed = serde_json::from_str(&text)
            .map_err(|error| Problem::malformed(format!("the body is not JSON: {error}"), syntax_remedy(&text)))?;
        let Json::Object(fields) = parsed else {
            return Err(Problem::invalid("", "the body is not a JSON object", "send one object, in { and }"));
        };
        if let Ok(Repeated(Some(name))) = serde_json::from_str(&text) {
            return Err(Problem::invalid(&shortened(&name), "given twice", "keep one of the two"));
        }
        Ok(Self(fields))
    }

    /// The body's fields. Any that is not in `known` is refused.
    pub(super) fn only(self, known: &[&str]) -> Result<Map<String, Json>, Problem> {
        match self.0.keys().find(|name| !known.contains(&name.as_str())) {
            Some(name) => Err(Problem::unknown("field", name, known)),
            None => Ok(self.0),
        }
    }
}

/// How deep brackets go, outside of strings.
fn depth(text: &str) -> usize {
    let (mut bytes, mut in_string, mut open, mut deepest) = (text.bytes(), false, 0usize, 0);
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'[' | b'{', false) => open += 1,
            (b']' | b'}', false) => open = open.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(open);
    }
    deepest
}

fn syntax_remedy(text: &str) -> &'static str {
    if text.contains(['“', '”', '„']) {
        "replace the curly quotes with straight ones"
    } else if text.contains('\u{a0}') {
        "replace the no-break spaces with plain ones"
    } else if text.trim_start().starts_with('`') {
        "send the JSON alone, without the ``` lines around it"
    } else if ["NaN", "Infinity", "None", "True", "False"].iter().any(|word| text.contains(&format!(": {word}"))) {
        "write a number, null, true or false; JSON has no NaN, Infinity, None, True or False"
    } else if !text.contains('"') {
        "send JSON with its names in double quotes, and check that the shell does not take them off"
    } else {
        "correct it at that place; JSON allows no comments, and no comma before } or ]"
    }
}

/// The first field that an object, or one within it, gives twice. `serde_json` would silently keep the last.
struct Repeated(Option<String>);

#[derive(serde::Deserialize)]
#[serde(untagged)]
enum Member {
    Object(Repeated),
    Other(IgnoredAny),
}

impl<'de> Deserialize<'de> for Repeated {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(None))
    }
}

impl<'de> Visitor<'de> for Repeated {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some((name, value)) = map.next_entry::<String, Member>()? {
            let within =
                if let Member::Object(Self(Some(inner))) = value { Some(format!("{name}.{inner}")) } else { None };
            self.0 = self.0.or(within).or(seen.replace(name));
        }
        Ok(self)
    }
}
