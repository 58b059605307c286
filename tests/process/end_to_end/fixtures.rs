//! What earlier versions left on disk, in `tests/fixtures/`, must open and give what it gave them.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use catchment_test_kit::{
    Answer, Desk, Gateway, Process, Store, block_on, eventually, has_counted, project, readings::Reading,
};
use serde_json::Value as Json;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

/// Each file of expected answers, and its route.
const LISTS: [(&str, &str); 5] = [
    ("readings", "readings"),
    ("latest", "readings/latest"),
    ("series", "readings/series"),
    ("interests", "interests"),
    ("nodes", "nodes"),
];
/// These follow from the present time, and are not stored.
const OF_THE_MOMENT: [&str; 3] = ["readings_expected", "delivery_ratio", "nodes_answering"];
/// The interest that the nodes answered with their counts.
const COUNTS: i64 = 1;

/// One version's files, as the gateway at a desk gets them.
struct Fixture<'a> {
    folder: &'a Path,
    desk: Desk,
    store: Store,
}

fn versions() -> Vec<PathBuf> {
    let entries = fs::read_dir(project("tests/fixtures")).unwrap();
    let folders: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect();
    assert!(!folders.is_empty());
    folders
}

impl Fixture<'_> {
    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.join(name)).unwrap()
    }

    fn copy(&self, from: &str, to: &str) {
        assert!(
            Command::new("cp")
                .arg("-R")
                .arg(self.folder.join(from))
                .arg(self.desk.path(to))
                .status()
                .unwrap()
                .success()
        );
    }

    /// With the key of the data folder.
    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.desk.command(arguments);
        command.env_remove("CATCHMENT_NETWORK_KEY").env("CATCHMENT_DATA_DIR", "data").args(self.store.flags());
        command
    }

    fn serve(&self, flags: &[&str]) -> Gateway {
        Gateway::at(Process::spawn(self.command(&[&["serve", "--listen=127.0.0.1:0"], flags].concat())))
    }

    fn ask(&self, gateway: &Gateway, role: &str, method: &str, path: &str) -> Answer {
        let store = if matches!(self.store, Store::Sqlite) { "sqlite" } else { "postgres" };
        let secrets = self.read(&format!("expected/{store}/secrets.txt"));
        let header = secrets.lines().find_map(|line| line.strip_prefix(role)).map(|secret| format!("Bearer{secret}"));
        gateway.request(method, path, header.as_deref().map(|it| ("Authorization", it)).as_slice(), &[])
    }

    fn assert_tokens_hold(&self, gateway: &Gateway) {
        for (role, expected) in [
            ("nobody", [401; 3]),
            ("revoked", [401; 3]),
            ("viewer", [200, 403, 403]),
            ("operator", [200, 405, 403]),
            ("admin", [200, 405, 405]),
        ] {
            let requests = [("GET", "/metrics"), ("PUT", "/metrics"), ("PUT", "/api/v1/capture")];
            assert_eq!(requests.map(|(method, path)| self.ask(gateway, role, method, path).status), expected, "{role}");
        }
    }

    fn assert_tokens_listed(&self, state: &str) {
        let listed = self.command(&["token", "list", "--json"]).output().unwrap().stdout;
        let expected = self.read(&format!("expected/{state}/tokens.json"));
        assert_kept(&serde_json::from_str(&expected).unwrap(), &serde_json::from_slice(&listed).unwrap(), "tokens");
    }

    fn assert_lists(&self, gateway: &Gateway, state: &str, lists: &[(&str, &str)]) {
        for (file, route) in lists {
            let expected: Json = serde_json::from_str(&self.read(&format!("expected/{state}/{file}.json"))).unwrap();
            assert!(!expected["items"][0].is_null());
            assert_kept(&expected, &self.ask(gateway, "viewer", "GET", &format!("/api/v1/{route}")).json(), route);
        }
    }

    /// Waits until there are as many readings as are expected. The counts must be those that the sensors gave.
    fn await_readings(&self, gateway: &Gateway, state: &str, counts: [u32; 2]) {
        let expected: Json = serde_json::from_str(&self.read(&format!("expected/{state}/readings.json"))).unwrap();
        let items = |query: &str| {
            self.ask(gateway, "viewer", "GET", &format!("/api/v1/readings{query}")).json()["items"].take()
        };
        let length = |items: &Json| items.as_array().map(Vec::len);
        eventually("all readings", || (length(&items("")) >= length(&expected["items"])).then_some(()));
        let listed: Vec<Reading> = serde_json::from_value(items(&format!("?interest={COUNTS}"))).unwrap();
        assert!(has_counted(&listed, 1, counts[0]) && has_counted(&listed, 2, counts[1]), "{listed:?}");
        let mut in_sql = self.store.readings(&self.desk.path("data"), COUNTS);
        in_sql.sort_by_key(|reading| (reading.time, reading.node));
        assert_eq!(in_sql, listed);
    }
}

/// A later version may add members to an object, but neither drop nor change one.
#[track_caller]
fn assert_kept(old: &Json, new: &Json, place: &str) {
    match (old, new) {
        (Json::Object(members), _) => {
            let is_node_state = |name: &str| name == "state" && place.starts_with("nodes");
            for (name, old) in
                members.iter().filter(|(name, _)| !OF_THE_MOMENT.contains(&name.as_str()) && !is_node_state(name))
            {
                assert_kept(old, &new[name], &format!("{place}.{name}"));
            }
        }
        (Json::Array(old), Json::Array(new)) if old.len() == new.len() => {
            (0..)
                .zip(old.iter().zip(new))
                .for_each(|(index, (old, new))| assert_kept(old, new, &format!("{place}[{index}]")));
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

fn run_sql(url: &str, statements: String) {
    block_on(async { sqlx::raw_sql(AssertSqlSafe(statements)).execute(&mut PgConnection::connect(url).await?).await });
}

#[test]
fn an_sqlite_folder_opens_and_a_nodes_folder_delivers_its_queue_to_it() {
    for folder in &versions() {
        let (desk, _air) = Desk::in_a_row(2);
        let fixture = Fixture { folder, desk, store: Store::Sqlite };
        fixture.copy("sqlite", "data");
        let gateway = fixture.serve(&["--radio", &format!("{}?id=0", fixture.desk.url(0))]);
        fixture.await_readings(&gateway, "sqlite", [5, 5]);
        fixture.assert_lists(&gateway, "sqlite", &LISTS);
        fixture.assert_tokens_hold(&gateway);
        fixture.assert_tokens_listed("sqlite");

        fixture.copy("node", "node");
        let _node =
            Process::spawn(fixture.command(&["node", "--data-dir=node", "--id=1", "--radio", &fixture.desk.url(1)]));
        fixture.await_readings(&gateway, "node", [10, 5]);
        fixture.assert_lists(&gateway, "node", &LISTS[..3]);
    }
}

#[test]
fn a_postgres_dump_opens_and_a_journal_forwards_its_backlog_to_it() {
    for folder in &versions() {
        let Some(Store::Postgres { url }) = Store::postgres() else { return };
        let fixture = Fixture { folder, desk: Desk::new(), store: Store::Postgres { url: url.clone() } };
        run_sql(&url, fixture.read("postgres.sql"));
        let mut gateway = fixture.serve(&[]);
        fixture.await_readings(&gateway, "postgres", [5, 5]);
        fixture.assert_lists(&gateway, "postgres", &LISTS);
        fixture.assert_tokens_hold(&gateway);
        fixture.assert_tokens_listed("postgres");
        assert!(gateway.process.terminate().success());

        // The copy of the tokens names its database, as the log does.
        let line = gateway.process.wait_for_line("database=postgres://");
        let shown = line.split("database=").nth(1).unwrap().split_whitespace().next().unwrap();
        fs::remove_dir_all(fixture.desk.path("data")).unwrap();
        fixture.copy("journal", "data");
        fixture.desk.write("data/tokens.json", &fixture.read("journal/tokens.json").replace("DATABASE_URL", shown));

        let (server, name) = url.rsplit_once('/').unwrap();
        let allow =
            |is_up| run_sql(&format!("{server}/postgres"), format!("ALTER DATABASE {name} ALLOW_CONNECTIONS {is_up}"));
        allow(false);
        let gateway = fixture.serve(&[]);
        fixture.assert_tokens_hold(&gateway);
        let has_metric =
            |line: &str| fixture.ask(&gateway, "viewer", "GET", "/metrics").text.lines().any(|it| it == line);
        assert!(has_metric("catchment_database_up 0") && has_metric("catchment_interests_active 2"));
        assert!(!has_metric("catchment_journal_readings 0"));

        allow(true);
        eventually("the journal to be forwarded", || has_metric("catchment_journal_bytes 0").then_some(()));
        fixture.await_readings(&gateway, "journal", [10, 10]);
        fixture.assert_lists(&gateway, "journal", &LISTS);
    }
}
