//! The shell's commands against a gateway with TLS and tokens.

use std::fs;

use catchment_test_kit::{Process, certify};

use super::host::Host;

#[test]
fn a_command_sends_its_token_to_a_gateway_that_it_trusts() {
    let host = Host::new(None);
    ["own", "other"].into_iter().for_each(|name| certify(&host.path(""), name));
    let token = host.token("viewer", "v");
    let gateway = Process::spawn(host.command(&["serve", "--tls-cert", "own.pem", "--tls-key", "own.key"]));
    let url = gateway.wait_for_line("listening on https://").rsplit(' ').next().unwrap().to_owned();
    for (token, authority, told) in [
        (token.as_str(), "own-ca.pem", "No such nodes"),
        (token.as_str(), "other-ca.pem", "invalid peer certificate"),
        ("", "own-ca.pem", "in CATCHMENT_TOKEN"),
    ] {
        let mut command = host.command(&["nodes", "--url", &url, "--ca", authority]);
        command.env("CATCHMENT_TOKEN", token);
        Process::spawn(command).wait_for_line(told);
    }
}

#[test]
fn a_damaged_key_for_the_broker_is_not_quoted() {
    let host = Host::new(None);
    certify(&host.path(""), "own");
    let key = fs::read_to_string(host.path("own.key")).unwrap();
    fs::write(host.path("own.key"), key.replace('\n', " ")).unwrap();
    let said = host.refusal(&["serve", "--mqtt", "mqtts://127.0.0.1:0?ca=own-ca.pem&cert=own.pem&key=own.key"]);
    assert!(said.contains("own.key: this holds no unencrypted key") && !said.contains("BEGIN"), "{said}");
}
