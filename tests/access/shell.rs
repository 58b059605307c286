//! The shell's commands against a gateway with TLS and tokens.

use std::fs;

use crate::{harness::Process, site::Site, tls::certify};

#[test]
fn a_command_sends_its_token_to_a_gateway_that_it_trusts() {
    let site = Site::new(None);
    ["own", "other"].into_iter().for_each(|name| certify(&site, name));
    let token = site.token("viewer", "v");
    let gateway = Process::spawn(site.command(&["serve", "--tls-cert", "own.pem", "--tls-key", "own.key"]));
    let url = gateway.wait_for_line("listening on https://").rsplit(' ').next().unwrap().to_owned();
    for (token, authority, told) in [
        (token.as_str(), "own-ca.pem", "No such nodes"),
        (token.as_str(), "other-ca.pem", "invalid peer certificate"),
        ("", "own-ca.pem", "in CATCHMENT_TOKEN"),
    ] {
        let mut command = site.command(&["nodes", "--url", &url, "--ca", authority]);
        command.env("CATCHMENT_TOKEN", token);
        Process::spawn(command).wait_for_line(told);
    }
}

#[test]
fn a_damaged_key_for_the_broker_is_not_quoted() {
    let site = Site::new(None);
    certify(&site, "own");
    let key = fs::read_to_string(site.path("own.key")).unwrap();
    fs::write(site.path("own.key"), key.replace('\n', " ")).unwrap();
    let said = site.refusal(&["serve", "--mqtt", "mqtts://127.0.0.1:0?ca=own-ca.pem&cert=own.pem&key=own.key"]);
    assert!(said.contains("own.key: this holds no unencrypted key") && !said.contains("BEGIN"), "{said}");
}
