//! Tokens in a Postgres that fails, and TLS to it.

use std::{
    fs,
    os::unix::fs::{MetadataExt, chown},
    path::PathBuf,
};

use catchment_test_kit::{Cluster, Gateway, certify, eventually};

use super::{
    INTERESTS, assert_refused,
    host::{Host, Requests},
    tokens::tokens_come_and_go_while_the_gateway_runs,
};

const RADIOS: &str = "/api/v1/radios";

#[test]
fn tokens_come_and_go_on_postgres_and_are_checked_while_it_is_down() {
    let Some(cluster) = Cluster::new() else { return };
    let [host, elsewhere, fresh, fresh_too] = [(); 4].map(|()| Host::new(Some(cluster.url())));
    tokens_come_and_go_while_the_gateway_runs(&host);
    let without_database = host
        .command(&["token", "create", "--role", "admin", "--name", "x"])
        .env_remove("CATCHMENT_DATABASE")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&without_database.stderr).contains("keeps its tokens in Postgres"));

    let mut gateway = host.serve(&[]);
    let (kept, revoked) = (elsewhere.token("viewer", "kept"), elsewhere.token("viewer", "revoked"));
    gateway.await_status(&revoked, RADIOS, 200);
    elsewhere.run(&["token", "revoke", "revoked"]);
    gateway.await_status(&revoked, RADIOS, 401);
    assert_eq!(cluster.sql(&format!("SELECT count(*) FROM tokens WHERE hash = encode(sha256('{kept}'), 'hex')")), "1");

    cluster.crash();
    let statuses = |gateway: &Gateway| ["", &revoked, &kept].map(|token| gateway.ask(token, "GET", RADIOS).status);
    gateway.await_status("", "/readyz", 503);
    assert_eq!(statuses(&gateway), [401, 401, 200]);
    let mut said = gateway.ask(&kept, "GET", "/readyz").text + &host.refusal(&["token", "revoke", "kept"]);
    assert!(gateway.process.terminate().success());
    said += &gateway.process.output();
    let url = cluster.url();
    let password = url.split([':', '@']).nth(2).unwrap();
    assert!(said.contains("try again when it is back") && !said.contains(password), "{said}");
    assert!(host.files_with(password).is_empty() && host.files_with(&kept).is_empty());
    assert_eq!(host.path("data/tokens.json").metadata().unwrap().mode() & 0o777, 0o600);

    // The second folder has its copy from the command alone.
    assert_eq!([&host, &elsewhere].map(|host| statuses(&host.serve(&[]))), [[401, 401, 200]; 2]);
    fs::write(host.path("data/tokens.json"), "{").unwrap();
    let (damaged, new) = (host.serve(&[]), fresh.serve(&[]));
    let mut exposed = fresh_too.serve(&["--listen", "0.0.0.0:0"]);
    exposed.address = exposed.address.replace("0.0.0.0", "127.0.0.1");
    for gateway in [&damaged, &new, &exposed] {
        for path in [RADIOS, "/api/v1", "/api/v1/status", "/api/v1/capture", "/openapi.json"] {
            assert_refused(&gateway.ask("", "GET", path), 503, "cannot be checked");
        }
        assert_refused(&gateway.ask("", "GET", "/readyz"), 503, "the database is down");
        let metrics = gateway.ask("", "GET", "/metrics").text;
        assert_eq!(Vec::from_iter(metrics.lines().filter(|line| !line.starts_with('#'))), ["catchment_database_up 0"]);
    }

    cluster.start();
    for gateway in [damaged, new, exposed] {
        gateway.await_status(&kept, INTERESTS, 200);
        assert_eq!(statuses(&gateway), [401, 401, 200]);
    }
}

#[test]
fn a_revocation_that_the_database_has_lost_stays_in_force() {
    let Some(cluster) = Cluster::new() else { return };
    let host = Host::new(Some(cluster.url()));
    let revoked = host.token("viewer", "revoked");
    let mut gateway = host.serve(&[]);
    host.run(&["token", "revoke", "revoked"]);
    gateway.await_status(&revoked, RADIOS, 401);
    cluster.sql("UPDATE tokens SET revoked = NULL");
    gateway.await_status(&host.token("viewer", "later"), RADIOS, 200);
    assert_eq!(gateway.ask(&revoked, "GET", RADIOS).status, 401);
    assert!(gateway.process.terminate().success());
    assert!(gateway.process.output().contains("revoke them again"));
}

#[test]
fn postgres_is_reached_over_tls_and_an_unknown_server_is_refused() {
    let Some(cluster) = Cluster::new() else { return };
    let files = Host::new(None);
    ["server", "other"].into_iter().for_each(|name| certify(&files.path(""), name));
    let host = |mode: &str, authority: &str| {
        Host::new(Some(format!("{}?sslmode={mode}&sslrootcert={}", cluster.url(), files.path(authority).display())))
    };
    let trusting = host("verify-full", "server-ca.pem");
    assert!(trusting.refusal(&["token", "list"]).contains("does not support TLS"));

    let data = PathBuf::from(cluster.sql("SHOW data_directory"));
    for (from, to) in [("server.pem", "server.crt"), ("server.key", "server.key")] {
        fs::copy(files.path(from), data.join(to)).unwrap();
        chown(data.join(to), Some(data.metadata().unwrap().uid()), None).unwrap();
    }
    cluster.sql("ALTER SYSTEM SET ssl = on");
    cluster.sql("SELECT pg_reload_conf()");
    eventually("TLS to be on", || (cluster.sql("SHOW ssl") == "on").then_some(()));

    let gateway = trusting.serve(&[]);
    gateway.await_status("", "/readyz", 200);
    assert_eq!(gateway.ask("", "POST", INTERESTS).status, 201);
    let encrypted =
        "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'catchment'";
    assert_eq!(cluster.sql(encrypted), "t");
    for mode in ["require", "verify-ca", "verify-full"] {
        assert!(host(mode, "other-ca.pem").refusal(&["token", "list"]).contains("certificate"), "{mode}");
    }
    assert!(host("verify-full", "absent.pem").refusal(&["token", "list"]).contains("`sslrootcert`"));
}
