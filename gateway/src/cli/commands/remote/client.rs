//! Requests to a gateway. Its problem documents become errors with their remedy.

use std::path::Path;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::http::{HeaderValue, Method, Request, Response, StatusCode, header};
use hyper_util::rt::TokioIo;
use serde_json::Value as Json;
use tokio::time::timeout;
use url::{Position, Url};

use super::Remote;
use crate::sys::dial::{self, Dialer};
use crate::sys::failure::Failure;

const DEFAULT_URL: &str = "http://127.0.0.1:8154";
const TOKEN_VARIABLE: &str = "CATCHMENT_TOKEN";
/// How long to wait for the gateway: longer than its own limit on a request, and than the longest silence in its
/// stream.
pub(super) const ANSWER_TIMEOUT: Duration = Duration::from_secs(45);
const MAX_ANSWER_BYTES: usize = 64 << 20;
const MAX_PAGE: usize = 10_000;
/// The requests that the API's remedies name, and the commands that make them.
const COMMANDS: [(&str, &str); 3] = [
    ("DELETE /api/v1/interests/{id}", "`catchment interests remove ID`"),
    ("GET /api/v1/interests", "`catchment interests list`"),
    ("GET /api/v1/nodes", "`catchment nodes --json`"),
];

/// Query parameters; those that are `None` are left out.
pub(super) type Filters = Vec<(&'static str, Option<String>)>;

pub(super) struct Client {
    base: Url,
    dialer: Dialer,
    authorization: Option<HeaderValue>,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum ClientError {
    /// The gateway is unreachable or busy, and a later attempt may work.
    #[error(transparent)]
    Unreachable(Failure),
    #[error(transparent)]
    Refused(Failure),
}

impl Client {
    pub(super) fn new(remote: &Remote) -> Result<Self, Failure> {
        let base = base_url(remote.url.as_deref().unwrap_or_default())?;
        let ca = remote.ca.as_ref().filter(|path| !path.is_empty()).map(Path::new);
        let tls = (base.scheme() == "https").then(|| dial::tls(ca, None)).transpose()?;
        let dialer = Dialer::new(base.host_str().unwrap_or_default(), base.port_or_known_default().unwrap_or(0), tls);
        let authorization = authorization(&std::env::var(TOKEN_VARIABLE).unwrap_or_default())?;
        Ok(Self { base, dialer, authorization })
    }

    /// Makes a request, and gives the answer's JSON, or null if it has no body.
    pub(super) async fn call(
        &self,
        method: Method,
        path: &str,
        filters: &Filters,
        body: Option<Json>,
    ) -> Result<Json, ClientError> {
        let answer = self.open(method, path, filters, body).await?;
        if answer.status() == StatusCode::NO_CONTENT {
            return Ok(Json::Null);
        }
        self.json(answer).await?.ok_or_else(|| self.not_a_gateway("with something other than JSON"))
    }

    /// A list's first `limit` items, from as many pages as that takes.
    pub(super) async fn list(&self, path: &str, filters: &Filters, limit: usize) -> Result<Vec<Json>, ClientError> {
        let (mut items, mut cursor) = (Vec::new(), None);
        loop {
            let paging = [("limit", Some(MAX_PAGE.min(limit - items.len()).to_string())), ("cursor", cursor)];
            let page = self.call(Method::GET, path, &[filters, &paging[..]].concat(), None).await?;
            items.extend(self.items(&page)?);
            cursor = page["next"].as_str().map(str::to_owned);
            if cursor.is_none() || items.len() >= limit {
                return Ok(items);
            }
        }
    }

    pub(super) fn items(&self, page: &Json) -> Result<Vec<Json>, ClientError> {
        page["items"].as_array().cloned().ok_or_else(|| self.not_a_gateway("with something other than a list"))
    }

    /// A successful answer, whose body is still to be read.
    pub(super) async fn open(
        &self,
        method: Method,
        path: &str,
        filters: &Filters,
        body: Option<Json>,
    ) -> Result<Response<Body>, ClientError> {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(filters.iter().filter_map(|(name, value)| Some((name, value.as_ref()?))));
        let mut request = Request::builder()
            .method(method)
            .uri(format!("{}/api/v1/{path}?{}", self.base.path().trim_end_matches('/'), query.finish()))
            .header(header::HOST, &self.base[Position::BeforeHost..Position::AfterPort])
            .header(header::CONTENT_TYPE, "application/json");
        if let Some(authorization) = &self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let exchange = async {
            let request = request.body(body.map(|json| json.to_string()).unwrap_or_default())?;
            let socket = TokioIo::new(self.dialer.dial().await?);
            let (mut sender, connection) = hyper::client::conn::http1::handshake(socket).await?;
            tokio::spawn(connection);
            anyhow::Ok(sender.send_request(request).await?.map(Body::new))
        };
        let answer = timeout(ANSWER_TIMEOUT, exchange).await.map_err(|_| self.unreachable("no answer"))?;
        let answer = answer.map_err(|error| self.unreachable(error))?;
        if answer.status().is_success() { Ok(answer) } else { Err(self.refusal(answer).await) }
    }

    async fn json(&self, answer: Response<Body>) -> Result<Option<Json>, ClientError> {
        let read = timeout(ANSWER_TIMEOUT, to_bytes(answer.into_body(), MAX_ANSWER_BYTES)).await;
        let bytes = read.map_err(|_| self.unreachable("no answer"))?.map_err(|error| self.unreachable(error))?;
        Ok(serde_json::from_slice(&bytes).ok())
    }

    async fn refusal(&self, answer: Response<Body>) -> ClientError {
        let status = answer.status();
        let problem = self.json(answer).await.ok().flatten().unwrap_or_default();
        let failure = match problem["detail"].as_str().zip(problem["remedy"].as_str()) {
            Some((detail, remedy)) => {
                let cause = detail.strip_suffix(remedy).map_or(detail, |cause| cause.trim_end_matches("; "));
                let sign_in = format!("put a token from `catchment token create` in {TOKEN_VARIABLE}");
                Failure::new(cause, if status == StatusCode::UNAUTHORIZED { sign_in } else { for_the_shell(remedy) })
            }
            None => Failure::new(format!("{} answered {status}", self.base), "check that --url names a gateway"),
        };
        let may_pass = status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS;
        if may_pass { ClientError::Unreachable(failure) } else { ClientError::Refused(failure) }
    }

    pub(super) fn unreachable(&self, cause: impl std::fmt::Display) -> ClientError {
        let remedy = "start `catchment serve` or `catchment demo`, or name the gateway with --url (and --ca)";
        ClientError::Unreachable(Failure::new(format!("cannot reach {}: {cause}", self.base), remedy))
    }

    pub(super) fn not_a_gateway(&self, how: &str) -> ClientError {
        ClientError::Refused(Failure::new(format!("{} answered {how}", self.base), "check that --url names a gateway"))
    }
}

pub(super) fn for_the_shell(advice: &str) -> String {
    COMMANDS.iter().fold(advice.to_owned(), |advice, (request, command)| advice.replace(request, command))
}

/// Service and container files often keep the quotes that a shell would take off.
fn unquoted(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\"'".contains(c))
}

/// The gateway's base URL. The address of its page or of its API is accepted too.
fn base_url(text: &str) -> Result<Url, Failure> {
    let text = Some(unquoted(text)).filter(|text| !text.is_empty()).unwrap_or(DEFAULT_URL);
    let mut url = Url::parse(&if text.contains("://") { text.to_owned() } else { format!("http://{text}") })
        .ok()
        .filter(|url| ["http", "https"].contains(&url.scheme()) && !url.authority().contains('@'))
        .ok_or_else(|| {
            let remedy = format!("write it as {DEFAULT_URL}, and put a token in {TOKEN_VARIABLE}");
            Failure::new("this is not a gateway's URL", remedy).at("--url")
        })?;
    let path = url.path().trim_end_matches('/').trim_end_matches("/api/v1").to_owned();
    url.set_path(&path);
    url.set_fragment(None);
    Ok(url)
}

/// The `Authorization` header for a token, which may have been copied with the `Bearer` before it.
fn authorization(text: &str) -> Result<Option<HeaderValue>, Failure> {
    let refuse =
        || Failure::new("this is not a token", "set it to what `catchment token create` printed").at(TOKEN_VARIABLE);
    let token = match unquoted(text).split_whitespace().collect::<Vec<_>>()[..] {
        [] => return Ok(None),
        [token] => token,
        [scheme, token] if scheme.eq_ignore_ascii_case("bearer") => token,
        _ => return Err(refuse()),
    };
    format!("Bearer {token}").parse().map(Some).map_err(|_| refuse())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_or_a_token_reads_the_same_however_it_was_copied() {
        for text in ["localhost:1/farm", " \"http://localhost:1/farm/#/nodes\"\r\n", "HTTP://LocalHost:1/farm/api/v1/"]
        {
            assert_eq!(base_url(text).unwrap().as_str(), "http://localhost:1/farm", "{text}");
        }
        for text in ["abc", "\u{feff}abc\r\n", "'abc'", "bearer  abc"] {
            assert_eq!(authorization(text).unwrap().unwrap(), "Bearer abc", "{text}");
        }
        assert!(authorization(" ").unwrap().is_none() && authorization("a b").is_err());
    }
}
