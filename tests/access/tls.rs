//! HTTPS, with certificates from openssl and curl as the client.

use std::{fs, process::Command};

use crate::{
    INTERESTS,
    harness::{Process, eventually},
    site::Site,
};

/// Makes NAME-ca.pem, and NAME.pem with NAME.key, which it signs for 127.0.0.1.
pub(crate) fn certify(site: &Site, name: &str) {
    let new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    for arguments in [
        format!("{new} -subj /CN={name}-ca -keyout {name}-ca.key -out {name}-ca.pem"),
        format!(
            "{new} -subj /CN={name} -keyout {name}.key -out {name}.pem -CA {name}-ca.pem -CAkey {name}-ca.key \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        ),
    ] {
        let output = Command::new("openssl").current_dir(site.path("")).args(arguments.split(' ')).output();
        let output = output.expect("openssl is installed, as tests/run sees to");
        assert!(output.status.success(), "{output:?}");
    }
}

#[test]
fn https_is_served_and_a_renewed_certificate_is_taken_up() {
    let site = Site::new(None);
    ["old", "new"].into_iter().for_each(|name| certify(&site, name));
    let token = site.token("viewer", "v");
    let mut gateway = Process::spawn(site.command(&["serve", "--tls-cert", "old.pem", "--tls-key", "old.key"]));
    let url = gateway.wait_for_line("listening on https://").rsplit(' ').next().unwrap().to_owned() + INTERESTS;
    let get = |url: &str, authority: &str| {
        let mut curl = Command::new("curl");
        curl.current_dir(site.path("")).args([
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
        format!("\u{feff}{}", fs::read_to_string(site.path("new.pem")).unwrap().replace('\n', "\r\n"));
    fs::write(site.path("old.pem"), as_from_windows).unwrap();
    gateway.wait_for_line("is not the key of");
    assert!(get(&url, "old-ca.pem").contains("items"), "half of a renewal changes nothing");
    fs::copy(site.path("new.key"), site.path("old.key")).unwrap();
    eventually("the new certificate", || get(&url, "new-ca.pem").contains("items").then_some(()));

    assert!(gateway.terminate().success());
    let key = fs::read_to_string(site.path("new.key")).unwrap();
    assert!(!gateway.output().contains(key.lines().nth(2).unwrap()) && !gateway.output().contains(&token));
}

#[test]
fn files_that_will_not_do_are_refused_with_the_cause() {
    let site = Site::new(None);
    certify(&site, "a");
    assert!(site.refusal(&["serve", "--tls-cert", "a.pem"]).contains("--tls-key"));
    for (cert, key, told) in [
        ("absent.pem", "a.key", "cannot read absent.pem"),
        ("a.key", "a.pem", "a.key: this holds no certificate"),
        ("a.pem", "a.pem", "a.pem: this holds no private key"),
        ("a.pem", "a-ca.key", "is not the key of"),
    ] {
        assert!(site.refusal(&["serve", "--tls-cert", cert, "--tls-key", key]).contains(told), "{told}");
    }
}
