//! Tokens and roles, from the command line to the API.

use std::{fs, os::unix::fs::PermissionsExt};

use catchment_test_kit::KEY;
use serde_json::{Value as Json, json};

use super::{
    INTERESTS, assert_refused,
    host::{ABSENT_RADIO, Host, Requests, rest},
};

#[test]
fn each_role_may_do_its_part_and_no_more() {
    let host = Host::new(None);
    let tokens = [String::new(), host.token("viewer", "v"), host.token("Operator", "o"), host.token("admin", "a")];
    let gateway = host.serve(&[]);
    for (method, path, expected) in [
        ("GET", "/", [200; 4]),
        ("GET", "/healthz", [200; 4]),
        ("HEAD", "/readyz", [200; 4]),
        ("GET", "/assets/absent.js", [404; 4]),
        ("GET", "/assets/../api/v1/nodes", [404; 4]),
        ("GET", "/metrics", [401, 200, 200, 200]),
        ("GET", "/openapi.json", [401, 200, 200, 200]),
        ("GET", "/docs", [401, 200, 200, 200]),
        ("HEAD", "/api/v1/readings", [401, 200, 200, 200]),
        ("GET", "/no/such/route", [401, 404, 404, 404]),
        ("POST", INTERESTS, [401, 403, 201, 201]),
        ("DELETE", "/api/v1/interests/1", [401, 403, 204, 204]),
        ("PATCH", "/api/v1/nodes/1", [401, 403, 400, 400]),
        ("POST", "/healthz", [401, 403, 405, 405]),
        ("GET", "/api/v1/capture", [401, 403, 403, 200]),
    ] {
        assert_eq!(tokens.each_ref().map(|token| gateway.ask(token, method, path).status), expected, "{method} {path}");
    }
    assert_refused(&gateway.ask(&tokens[1], "POST", INTERESTS), 403, "--role operator");
    assert!(gateway.ask("", "GET", INTERESTS).headers["www-authenticate"].to_str().unwrap().starts_with("Bearer"));

    let token = &tokens[1];
    for (value, expected) in [
        (format!("bearer  \"{token}\" "), 200),
        (token.clone(), 401),
        (format!("Basic {token}"), 401),
        (format!("Bearer {}", &token[..token.len() - 1]), 401),
        ("Bearer".to_owned(), 401),
    ] {
        // A page of another site has no token, so these two need no longer be checked.
        let headers =
            [("Authorization", value.as_str()), ("Host", "field.example"), ("Origin", "https://site.example")];
        assert_eq!(gateway.request("GET", INTERESTS, &headers, &[]).status, expected, "{value}");
    }
}

pub(crate) fn tokens_come_and_go_while_the_gateway_runs(host: &Host) {
    let gateway = host.serve(&ABSENT_RADIO);
    assert_eq!(gateway.ask("", "POST", INTERESTS).json()["posted_by"], Json::Null);
    let (_, open_stream) = gateway.stream("");

    let (ada, bo) = (host.token("admin", "Ada's laptop"), host.token("operator", "bo"));
    gateway.await_status("", INTERESTS, 401);
    gateway.await_status(&bo, INTERESTS, 200);
    assert!(!rest(open_stream).ends_with("0\r\n\r\n"), "a stream from before the tokens breaks off");
    assert!(gateway.ask(&bo, "GET", "/readyz").text.contains("nonexistent"));
    let for_strangers = gateway.ask("", "GET", "/readyz");
    assert_refused(&for_strangers, 503, "a radio is down");
    assert!(!for_strangers.text.contains("nonexistent"));

    let path = format!("{INTERESTS}/{}", gateway.ask(&ada, "POST", INTERESTS).json()["id"]);
    assert_eq!([&bo, &ada].map(|token| gateway.ask(token, "DELETE", &path).status), [204; 2]);
    let interest = gateway.ask(&bo, "GET", &path).json();
    assert_eq!([&interest["posted_by"], &interest["withdrawn_by"]], ["Ada's laptop", "bo"]);
    assert!(gateway.process.wait_for_line("withdrew an interest").contains("by=\"bo\""));

    let (status, stream) = gateway.stream(&ada);
    assert_eq!(status, 200);
    host.run(&["token", "revoke", "ada's LAPTOP"]);
    rest(stream);
    assert_refused(&gateway.ask(&ada, "GET", INTERESTS), 401, "revoked");
    host.run(&["token", "revoke", &bo]);
    gateway.await_status(&bo, INTERESTS, 401);
    assert_eq!(gateway.ask("", "GET", INTERESTS).status, 401, "revoking the last token does not open the API");

    gateway.await_status(&host.token("viewer", "bo"), INTERESTS, 200);
    let listed: Vec<Json> = serde_json::from_str(&host.run(&["token", "list", "--json"])).unwrap();
    let listed: Json = listed.iter().map(|it| json!([it["name"], it["role"], it["revoked"].is_string()])).collect();
    assert_eq!(listed, json!([["Ada's laptop", "admin", true], ["bo", "operator", true], ["bo", "viewer", false]]));
}

#[test]
fn tokens_come_and_go_on_sqlite() {
    tokens_come_and_go_while_the_gateway_runs(&Host::new(None));
}

#[test]
fn it_listens_beyond_loopback_only_with_a_token() {
    let host = Host::new(None);
    assert!(host.refusal(&["serve", "--listen", "0.0.0.0:0"]).contains("catchment token create"));
    assert!(host.refusal(&["demo", "--listen", "0.0.0.0:0"]).contains("loopback"));
    host.run(&["token", "create", "--role", "admin", "--name", "a", "--network", "other"]);
    assert!(host.refusal(&["serve", "--listen", "0.0.0.0:0"]).contains("no token"));

    let token = host.token("viewer", "v");
    let mut gateway = host.serve(&["--listen", "0.0.0.0:0"]);
    gateway.address = gateway.address.replace("0.0.0.0", "127.0.0.1");
    assert_eq!(["", &token].map(|token| gateway.ask(token, "GET", INTERESTS).status), [401, 200]);
    gateway.process.wait_for_line("unencrypted");
}

#[test]
fn a_start_that_is_refused_makes_no_key() {
    let (host, other) = (Host::new(None), Host::new(None));
    let gateway = host.serve(&[]);
    for (host, listen, told) in [
        (&host, "127.0.0.1:0", "another gateway"),
        (&other, "0.0.0.0:0", "no token"),
        (&other, &gateway.address, "port"),
    ] {
        let output = host.command(&["serve", "--listen", listen]).env_remove("CATCHMENT_NETWORK_KEY").output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains(told), "{output:?}");
        assert!(!host.path("data/network.key").exists(), "{told}");
    }
}

#[test]
fn a_wrong_command_says_what_to_do() {
    let host = Host::new(None);
    assert_eq!(host.run(&["token", "list"]), "");
    assert!(host.refusal(&["token", "revoke", "--name", "ada"]).contains("--data-dir"));
    assert!(!host.path("data").exists());
    host.token("viewer", "ada");
    for (role, name, told) in [
        ("viewer", " ADA ", "already has"),
        ("root", "x", "operator"),
        ("admin", "", "1 to 64"),
        ("admin", "a\nb", "1 to 64"),
    ] {
        assert!(host.refusal(&["token", "create", "--role", role, "--name", name]).contains(told), "{role} {name}");
    }
    assert!(host.refusal(&["token", "revoke", "eda"]).contains("token list"));
    assert_eq!(
        host.run(&["token", "list"]).lines().skip(1).map(|line| &line[..12]).collect::<Vec<_>>(),
        ["ada   viewer"]
    );
}

#[test]
fn no_secret_reaches_a_log_an_answer_or_a_file() {
    let host = Host::new(None);
    // A folder that is in use keeps its mode, so each file must look after itself.
    fs::create_dir_all(host.path("data/other")).unwrap();
    let token = host.token("admin", "ada");
    let mut gateway = host.serve(&[]);
    let mut said = host.run(&["token", "list"]) + &host.refusal(&["token", "revoke", &token[1..]]);
    for path in
        ["/metrics", "/api/v1/radios", "/{}", "/api/v1/nodes?token={}", "/api/v1/nodes?{}=1", "/api/v1/nodes/{}"]
    {
        for sent in [&token, &token[1..]] {
            said += &gateway.ask(sent, "GET", &path.replace("{}", &token)).text;
        }
    }
    let holders = host.files_with("ada");
    assert!(
        !holders.is_empty() && holders.iter().all(|file| file.metadata().unwrap().permissions().mode() & 0o077 == 0)
    );
    assert!(gateway.process.terminate().success());
    said += &gateway.process.output();
    for secret in [&token[20..40], KEY] {
        assert!(!said.contains(secret) && host.files_with(secret).is_empty(), "{said}");
    }
}
