//! The routes that show every node, on a field that takes several pages to read and several pieces to send.

use catchment_test_kit::{Gateway, Store, block_on, eventually};
use serde_json::{Value as Json, json};
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection, raw_sql};
use tempfile::TempDir;

use super::{path_of, post};

const NODES: u64 = 2100;
/// It has the id of a node, on the second page.
const SINK: u64 = 1500;

#[test]
fn on_sqlite() {
    every_node_is_shown_once(&Store::Sqlite);
}

#[test]
fn on_postgres() {
    Store::postgres().inspect(every_node_is_shown_once);
}

fn seed(store: &Store, dir: &TempDir) {
    let sql = AssertSqlSafe(format!(
        r#"WITH RECURSIVE ids (node) AS (SELECT 1 UNION ALL SELECT node + 1 FROM ids WHERE node < {NODES})
           INSERT INTO nodes (network, id, first_seen, last_seen, sensors, status_time, sink, uptime_s, dropped, queued,
                              links)
           SELECT network, node, start_time, start_time, '["temperature"]', start_time, {SINK}, 0, 0, 0, '[[0,90]]'
           FROM ids, interests WHERE interests.id = 1;
           INSERT INTO structures (network, tag, node, time, sink, merge_point, edges)
           SELECT i.network, tag, n.id, start_time, {SINK}, 0, '[{{"to":0,"kind":"parent","share":100}}]'
           FROM nodes n, interests i WHERE i.id = 2;
           INSERT INTO latest (network, node, attribute, interest, time, value)
           SELECT i.network, n.id, attribute, i.id, first_seen, n.id FROM nodes n, interests i"#
    ));
    block_on(async {
        match store {
            Store::Sqlite => {
                let file = dir.path().join("catchment.db");
                raw_sql(sql).execute(&mut SqliteConnection::connect(file.to_str().unwrap()).await?).await.map(drop)
            }
            Store::Postgres { url } => raw_sql(sql).execute(&mut PgConnection::connect(url).await?).await.map(drop),
        }
    });
}

fn numbers(list: &Json, member: &str) -> Vec<u64> {
    list.as_array().unwrap().iter().map(|item| item[member].as_u64().unwrap()).collect()
}

fn every_node_is_shown_once(store: &Store) {
    let dir = TempDir::new().unwrap();
    let gateway = Gateway::serve(dir.path(), &store.flags());
    let first = post(&gateway, json!({}));
    post(&gateway, json!({"attribute": "light", "routing": "camp"}));
    seed(store, &dir);
    let all = Vec::from_iter(1..=NODES);

    let answer = gateway.request("GET", "/api/v1/topology", &[], &[]);
    assert!(!answer.headers.contains_key("content-length"), "it was held whole");
    let (topology, clusters) = (answer.json(), json!([{"sink": SINK, "nodes": all}]));
    assert_eq!([numbers(&topology["nodes"], "id"), numbers(&topology["links"], "from")], [&all[..]; 2]);
    assert_eq!((&topology["nodes"][SINK as usize - 1]["role"], &topology["clusters"]), (&json!("sink"), &clusters));
    assert_eq!(numbers(&topology["structures"], "interest"), [1, 2]);
    for structure in topology["structures"].as_array().unwrap() {
        assert_eq!([numbers(&structure["nodes"], "id"), numbers(&structure["edges"], "from")], [&all[..]; 2]);
        assert_eq!(structure["clusters"], clusters);
    }

    let latest = |query: &str| numbers(&gateway.get(&format!("/api/v1/readings/latest{query}"))["items"], "node");
    eventually("the readings' time", || (!latest("?node=1").is_empty()).then_some(()));
    assert_eq!(latest(""), Vec::from_iter(all.iter().flat_map(|&node| [node; 2])));
    assert_eq!([latest("?interest=2"), latest("?attribute=temperature")], [&all[..]; 2]);
    assert_eq!(latest("?node=2000"), [2000; 2]);

    let page = gateway.get("/api/v1/nodes?state=online&cursor=50&limit=2000");
    assert_eq!((numbers(&page["items"], "id"), &page["next"]), (Vec::from_iter(51..=2050), &json!("2050")));
    assert_eq!(gateway.get(&path_of(&first))["nodes_matching"], NODES);
    // A scrape leaves the nodes out when the database is slow to answer, as it can be on a busy machine.
    let online = eventually("a scrape with the nodes", || {
        let metrics = gateway.request("GET", "/metrics", &[], &[]).text;
        metrics.lines().find_map(|line| line.strip_prefix(r#"catchment_nodes{state="online"} "#)?.parse::<u64>().ok())
    });
    assert_eq!(online, NODES);
}
