//! Clients that ask too much, or too slowly.

use std::io::Write;

use catchment_test_kit::eventually;

use super::{
    INTERESTS, assert_refused,
    host::{ABSENT_RADIO, Host, Requests, rest, status},
};

#[test]
fn a_caller_past_its_rate_is_refused_and_no_other_is() {
    let host = Host::new(None);
    let (eager, calm) = (host.token("viewer", "eager"), host.token("viewer", "calm"));
    let gateway = host.serve(&["--rate-limit", "1"]);
    for token in [eager.as_str(), "wrong"] {
        let answers = (0..1000).map(|_| gateway.ask(token, "GET", "/api/v1/radios"));
        let (admitted, refusal) = answers.enumerate().find(|(_, answer)| answer.status == 429).unwrap();
        assert!(admitted >= 10 && refusal.headers["retry-after"] == "1");
        assert_refused(&refusal, 429, "--rate-limit");
    }
    assert_eq!([gateway.ask(&calm, "GET", INTERESTS).status, gateway.ask("", "GET", "/healthz").status], [200; 2]);
    gateway.await_status(&eager, INTERESTS, 200);
}

/// One test, since the two together would come near the usual limit on open files.
#[test]
fn streams_and_connections_past_their_limits_are_refused_until_one_closes() {
    let host = Host::new(None);
    let gateway = host.serve(&ABSENT_RADIO);
    let mut streams: Vec<_> = (0..256).map(|_| gateway.stream("")).collect();
    assert!(streams.iter().all(|(status, _)| *status == 200));
    assert_refused(&gateway.ask("", "GET", "/api/v1/capture"), 503, "256 streams");
    assert_eq!(gateway.ask("", "POST", INTERESTS).status, 201);
    streams.pop();
    streams.push(eventually("a free stream", || Some(gateway.stream("")).filter(|(status, _)| *status == 200)));

    let probe = || gateway.connect("GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n");
    let mut idle = Vec::new();
    let refused = loop {
        let mut socket = probe();
        if status(&mut socket) != 200 {
            break socket;
        }
        idle.push(socket);
        assert!(idle.len() < 600, "no connection was refused");
    };
    assert!(idle.len() >= 250 && rest(refused).contains("512 connections"));
    idle.clear();
    eventually("a free connection", || (status(&mut probe()) == 200).then_some(()));
}

#[test]
fn a_request_that_never_ends_is_cut_off_and_holds_up_nobody() {
    let host = Host::new(None);
    let gateway = host.serve(&[]);
    let start = format!("POST {INTERESTS} HTTP/1.1\r\nHost: localhost\r\n");
    let no_head = gateway.connect(&start);
    let no_body = gateway.connect(&format!("{start}Content-Length: 99\r\n\r\n{{"));
    let long = "x".repeat(70_000);
    assert_eq!(status(&mut gateway.connect(&format!("{start}Cookie: {long}"))), 431);
    assert_eq!(
        status(&mut gateway.connect(&format!("{start}Transfer-Encoding: chunked\r\n\r\nFFFFFF\r\n{long}"))),
        413
    );
    assert_refused(&gateway.request("POST", INTERESTS, &[], &vec![b' '; 8 << 20]), 413, "65536 bytes");
    assert_eq!(gateway.ask("", "POST", INTERESTS).status, 201);
    assert!(rest(no_body).starts_with("HTTP/1.1 408"));
    assert_eq!(rest(no_head), "");
}

#[test]
fn a_refusal_leaves_the_connection_fit_for_the_next_request() {
    let host = Host::new(None);
    host.token("viewer", "v");
    let gateway = host.serve(&[]);
    let mut socket =
        gateway.connect(&format!("POST {INTERESTS} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\n"));
    gateway.get("/healthz");
    socket.write_all(b"{}GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").unwrap();
    assert_eq!(status(&mut socket), 401);
    assert!(rest(socket).contains("alive"));
}
