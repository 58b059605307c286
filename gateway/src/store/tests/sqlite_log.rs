//! SQLite's write-ahead log beside queries that never pause.

use std::{
    sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    time::Duration,
};

use futures_util::future::join_all;

use super::site::*;

run_on!(sqlite: [the_log_is_bounded_and_no_query_fails_however_they_overlap]);

const SLOW_QUERY: &str = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 150000)
                          SELECT count(*) + (SELECT count(*) FROM bulk) FROM n";

async fn the_log_is_bounded_and_no_query_fails_however_they_overlap(site: &Site) {
    let store = site.open().await;
    store.sql("CREATE TABLE bulk (id INTEGER PRIMARY KEY, bytes BLOB)").await;
    let (is_done, answered) = (AtomicBool::new(false), AtomicU32::new(0));
    let ask = async |client| {
        tokio::time::sleep(Duration::from_millis(20) * client).await;
        while !is_done.load(Relaxed) {
            store.database.read().await.unwrap().run(SLOW_QUERY, []).await.unwrap();
            answered.fetch_add(1, Relaxed);
        }
    };
    let write = async {
        let mut largest = 0;
        for _ in 0..80 {
            let mut session = store.database.write_routine().await.unwrap();
            session.run("REPLACE INTO bulk VALUES (1, randomblob(1 << 20))", []).await.unwrap();
            session.commit().await.unwrap();
            largest = largest.max(site.options("data").data_dir.join("catchment.db-wal").metadata().unwrap().len());
        }
        is_done.store(true, Relaxed);
        largest
    };
    let (largest, _) = tokio::join!(write, join_all((0..3).map(ask)));
    assert!(largest < 35 << 20, "{largest}");
    assert!(answered.load(Relaxed) > 3);
}
