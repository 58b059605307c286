//! Decides who a request is from, and whether it may pass. A route is closed unless this file says otherwise.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::time::Instant;

use axum::extract::{Request, State};
use axum::http::header::AUTHORIZATION;
use axum::http::{HeaderMap, Method};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::response_limits::ResponseLimits;
use super::{Outcome, Problem, Shared, health, local};
use crate::domain::access::{Caller, HOW_TO_MAKE_A_TOKEN, RateLimit, Role, Token, digest};
use crate::store::KnownTokens;

/// The state that decides whether a request is served, and bounds what callers can use.
pub(crate) struct Guard {
    /// Whether other machines can connect. If so, the API is never open, even if all tokens vanish from the database.
    is_exposed: bool,
    rate: RateLimit,
    pub(super) response_limits: ResponseLimits,
}

impl Guard {
    pub(crate) fn new(address: SocketAddr, rate_limit: NonZeroU32) -> Self {
        let is_exposed = !address.ip().to_canonical().is_loopback();
        Self { is_exposed, rate: RateLimit::new(rate_limit), response_limits: ResponseLimits::default() }
    }

    pub(crate) fn is_exposed(&self) -> bool {
        self.is_exposed
    }

    /// Whether the API needs no token. Revoked tokens count, so that revoking the last one does not open it.
    fn is_open(&self, tokens: &KnownTokens) -> bool {
        !self.is_exposed && tokens.as_ref().is_some_and(|tokens| tokens.is_empty())
    }

    /// Whether a caller who was let in would still be.
    pub(super) fn still_admits(&self, caller: &Caller, tokens: &KnownTokens) -> bool {
        match caller {
            Caller::Local => self.is_open(tokens),
            Caller::Authenticated(token) => tokens.as_ref().is_some_and(|tokens| tokens.contains(token)),
            Caller::Anonymous => true,
        }
    }
}

/// The least role for a request. `None` for the health checks and the page's files, which anyone may have.
pub(super) fn role_needed(method: &Method, path: &str) -> Option<Role> {
    let only_reads = matches!(*method, Method::GET | Method::HEAD);
    match path {
        "/" | "/healthz" | "/readyz" if only_reads => None,
        _ if only_reads && path.starts_with("/assets/") => None,
        "/api/v1/capture" => Some(Role::Admin),
        _ if only_reads => Some(Role::Viewer),
        _ => Some(Role::Operator),
    }
}

/// Gives the request its [`Caller`], as an extension.
pub(super) async fn admit(State(gateway): Shared, mut request: Request, next: Next) -> Outcome<Response> {
    let (guard, tokens) = (&gateway.guard, gateway.store.tokens().borrow().clone());
    let identified = if guard.is_open(&tokens) {
        local::check(request.headers())?;
        Ok(Caller::Local)
    } else {
        presented_token(request.headers(), &tokens).map(Caller::Authenticated)
    };
    let caller = match role_needed(request.method(), request.uri().path()) {
        None => identified.unwrap_or(Caller::Anonymous),
        // Tokens cannot be checked, because the database is down. Saying so reveals no more than a refusal would, and
        // lets an alert on the database fire.
        Some(Role::Viewer) if tokens.is_none() && request.uri().path() == "/metrics" => {
            return Ok(health::only_database_down().into_response());
        }
        Some(needed) => {
            if !guard.rate.admits(identified.as_ref().unwrap_or(&Caller::Anonymous), Instant::now()) {
                return Err(Problem::too_often(guard.rate.per_second));
            }
            authorise(identified?, needed)?
        }
    };
    if let Some(name) = caller.name() {
        tracing::Span::current().record("by", name);
    }
    request.extensions_mut().insert(caller);
    Ok(next.run(request).await)
}

fn authorise(caller: Caller, needed: Role) -> Outcome<Caller> {
    match caller.token() {
        Some(Token { name, role, .. }) if *role < needed => Err(Problem::forbidden(
            "Authorization",
            format!("this needs the role {needed}, and the token {name:?} has the role {role}"),
            format!("use a token from `catchment token create --role {needed}`"),
        )),
        _ => Ok(caller),
    }
}

/// The valid token that the request carries. No refusal repeats any part of the header.
fn presented_token(headers: &HeaderMap, tokens: &KnownTokens) -> Outcome<Token> {
    let Some(tokens) = tokens else {
        let cause = "tokens cannot be checked: the database is down, and the data folder has no usable copy of them";
        return Err(Problem::unavailable(
            cause,
            "try again when the database is back; the gateway's log says why it is not",
        ));
    };
    if tokens.is_empty() {
        return Err(Problem::unauthorised("this needs a token, and the gateway knows of none", HOW_TO_MAKE_A_TOKEN));
    }
    let hash = digest(bearer(headers)?);
    match tokens.iter().find(|token| token.hash == hash) {
        Some(token) if token.is_valid() => Ok(token.clone()),
        Some(_) => Err(Problem::unauthorised("this token has been revoked", "ask the gateway's owner for a new one")),
        None => Err(Problem::unauthorised(
            "this is not a token of this network",
            "send all that `catchment token create` printed; a new token takes a second to come into force",
        )),
    }
}

fn bearer(headers: &HeaderMap) -> Outcome<&[u8]> {
    const REMEDY: &str = "send one header `Authorization: Bearer TOKEN`, with a token from `catchment token create`";
    let mut values = headers.get_all(AUTHORIZATION).iter();
    let value = values.next().ok_or_else(|| Problem::unauthorised("this needs a token", REMEDY))?;
    match value.to_str().unwrap_or_default().split_ascii_whitespace().collect::<Vec<_>>()[..] {
        // Service and container files often keep the quotes that a shell would take off.
        [scheme, secret] if scheme.eq_ignore_ascii_case("bearer") && values.next().is_none() => {
            Ok(secret.trim_matches(['"', '\'']).as_bytes())
        }
        _ => Err(Problem::unauthorised("this is not one bearer token", REMEDY)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::access::DEFAULT_RATE_LIMIT;

    #[test]
    fn without_tokens_only_a_gate_on_loopback_is_open() {
        for (address, is_open) in
            [("127.0.0.1:1", true), ("[::1]:1", true), ("0.0.0.0:1", false), ("[::]:1", false), ("192.0.2.1:1", false)]
        {
            let guard = Guard::new(address.parse().unwrap(), DEFAULT_RATE_LIMIT);
            assert_eq!(guard.is_open(&Some([].into())), is_open, "{address}");
            assert!(!guard.is_open(&None));
        }
    }
}
