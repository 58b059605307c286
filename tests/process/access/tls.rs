//! HTTPS, with certificates from openssl and curl as the client.

use std::{fs, process::Command};

use catchment_test_kit::{Process, certify, eventually};

use super::{INTERESTS, host::Host};

#[test]
fn https_is_served_and_a_renewed_certificate_is_taken_up() {
    let host = Host::new(None);
    ["old", "new"].into_iter().for_each(|name| certify(&host.path(""), name));
    let token = host.token("viewer", "v");
    let mut gateway = Process::spawn(host.command(&["serve", "--tls-cert", "old.pem", "--tls-key", "old.key"]));
    let url = gateway.wait_for_line("listening on https://").rsplit(' ').next().unwrap().to_owned() + INTERESTS;
    let get = |url: &str, authority: &str| {
        let mut curl = Command::new("curl");
        curl.current_dir(host.path("")).args([
            "-q",
            "-s",
            "--noproxy",
            "*",
            "--cacert",
            authority,
            "--oauth2-bearer",
            &token,
            url,
        ]);
        String::from_utf8(curl.output().expect("curl is installed, as tests/run sees to").stdout).unwrap()
    };
    assert!(get(&url, "old-ca.pem").contains("items"));
    assert_eq!(get(&url, "new-ca.pem"), "");
    assert!(get(&url.replace("https", "http"), "old-ca.pem").contains("use https://"));

    let as_from_windows =
        format!("\u{feff}{}", fs::read_to_string(host.path("new.pem")).unwrap().replace('\n', "\r\n"));
    fs::write(host.path("old.pem"), as_from_windows).unwrap();
    gateway.wait_for_line("is not the key of");
    assert!(get(&url, "old-ca.pem").contains("items"), "half of a renewal changes nothing");
    fs::copy(host.path("new.key"), host.path("old.key")).unwrap();
    eventually("the new certificate", || get(&url, "new-ca.pem").contains("items").then_some(()));

    assert!(gateway.terminate().success());
    let key = fs::read_to_string(host.path("new.key")).unwrap();
    assert!(!gateway.output().contains(key.lines().nth(2).unwrap()) && !gateway.output().contains(&token));
}

#[test]
fn files_that_will_not_do_are_refused_with_the_cause() {
    let host = Host::new(None);
    certify(&host.path(""), "a");
    assert!(host.refusal(&["serve", "--tls-cert", "a.pem"]).contains("--tls-key"));
    for (cert, key, told) in [
        ("absent.pem", "a.key", "cannot read absent.pem"),
        ("a.key", "a.pem", "a.key: this holds no certificate"),
        ("a.pem", "a.pem", "a.pem: this holds no private key"),
        ("a.pem", "a-ca.key", "is not the key of"),
    ] {
        assert!(host.refusal(&["serve", "--tls-cert", cert, "--tls-key", key]).contains(told), "{told}");
    }
}
