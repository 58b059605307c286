//! Keeps web pages out of an API that has no tokens. Loopback alone does not: any page in a browser on this machine
//! can send requests there.

use std::net::IpAddr;

use axum::http::HeaderMap;
use axum::http::header::{HOST, ORIGIN};
use axum::http::uri::Authority;

use super::problem::{Problem, shortened};

pub(super) fn check(headers: &HeaderMap) -> Result<(), Problem> {
    let values = |name| headers.get_all(name).iter().map(|value| String::from_utf8_lossy(value.as_bytes()));
    // A site can point its own name at 127.0.0.1, but the browser still sends that name.
    if let Some(host) = values(HOST).find(|host| !is_loopback(host)) {
        let cause = format!("{:?} is not a name of this machine's loopback", shortened(&host));
        let remedy = "use localhost or 127.0.0.1; other names work once `catchment token create` has made a token";
        return Err(Problem::forbidden("Host", cause, remedy));
    }
    let host = values(HOST).next().unwrap_or_default();
    if let Some(origin) = values(ORIGIN).find(|origin| !is_origin_of(&host, origin)) {
        let cause = format!("the request comes from a page of {:?}, which is another site", shortened(&origin));
        return Err(Problem::forbidden("Origin", cause, "call the API from a program, not from that page"));
    }
    Ok(())
}

/// Whether a `Host` header names this machine's loopback. Any port will do, since a tunnel may have its own.
fn is_loopback(host: &str) -> bool {
    let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else { return false };
    let name = authority.host().trim_matches(['[', ']']);
    name.trim_end_matches('.').eq_ignore_ascii_case("localhost")
        || name.parse().is_ok_and(|address: IpAddr| address.to_canonical().is_loopback())
}

fn is_origin_of(host: &str, origin: &str) -> bool {
    origin.split_once("://").is_some_and(|(_, authority)| !host.is_empty() && authority.eq_ignore_ascii_case(host))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_names_are_loopback() {
        for host in ["localhost", "LocalHost.:8154", "127.0.0.1:80", "127.8.9.1", "[::1]:8154"] {
            assert!(is_loopback(host), "{host}");
        }
        for host in ["", "site.example", "localhost.site.example", "127.0.0.1.site.example", "a@localhost", "192.0.2.1"]
        {
            assert!(!is_loopback(host), "{host}");
        }
    }
}
