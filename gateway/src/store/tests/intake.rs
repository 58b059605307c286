use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use catchment_protocol::InterestTag;
use futures_util::{FutureExt, future::join_all};

use super::site::*;
use crate::domain::{Arrival, Interest, Report};
use crate::store::{IntakeError, OpenError, Store};

run_on!(sqlite, postgres: [
    copies_add_no_row,
    what_has_no_place_is_set_aside,
    a_refused_row_does_not_block_the_rest,
    a_row_added_by_hand_makes_its_reading_a_duplicate,
    closing_finishes_what_is_queued,
    no_acknowledgement_without_a_write,
    an_idle_store_writes_nothing,
    a_folder_has_one_gateway,
    a_newer_schema_is_refused,
]);

async fn reasons(store: &Store) -> Vec<String> {
    store.sql("SELECT reason FROM set_aside ORDER BY id").await.iter().map(|row| row.get("reason").unwrap()).collect()
}

async fn copies_add_no_row(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let frame = |node| Arrival { received: minute(9), reports: (0..7).map(|k| reading(&it, node, k, 1.0)).collect() };
    for _ in 0..2 {
        let outcomes = join_all((0..300).chain(0..100).map(|node| store.submit(frame(node)))).await;
        assert_eq!(outcomes, vec![Ok(()); 400]);
        store.drained().await;
    }
    assert_eq!(store.all_readings().await.len(), 2100);
    assert_eq!((store.health().stored, store.health().duplicates), (2100, 3500));
}

async fn what_has_no_place_is_set_aside(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let mut monthly = spec("light");
    monthly.interval = Duration::from_secs(30 * 86_400);
    let monthly = store.create_interest(monthly, None, minute(0)).await.unwrap();
    let stranger = Interest { tag: InterestTag(!it.tag.0), ..it.clone() };
    store.withdraw_interest(it.id, minute(1)).await.unwrap();
    let reports = [
        reading(&stranger, 1, 0, 1.0),
        reading(&it, 1, 2000, 2.0),
        reading(&monthly, 1, u32::MAX, 3.0),
        Report::Unknown(vec![0, 1, 2]),
        reading(&it, 1, 2, 4.0),
    ];
    store.deliver(minute(2), reports.clone()).await;
    store.deliver(minute(3), reports).await;
    assert_eq!(reasons(&store).await, ["unknown interest", "time in the future", "time in the future", "unknown form"]);
    assert_eq!(store.all_readings().await.iter().map(|it| it.value).collect::<Vec<_>>(), [4.0]);
    assert_eq!(store.health().set_aside, 4);
}

async fn a_refused_row_does_not_block_the_rest(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let rule = match store.database.sqlite() {
        None => "ALTER TABLE samples ADD CHECK (value <> 13)",
        Some(_) => "CREATE TRIGGER t BEFORE INSERT ON samples WHEN new.value = 13 BEGIN SELECT raise(ABORT, 'no'); END",
    };
    store.sql(rule).await;
    store.deliver(minute(20), (0..200).map(|number| reading(&it, 1, number, number.into()))).await;
    assert_eq!(store.all_readings().await.len(), 199);
    assert!(matches!(&reasons(&store).await[..], [reason] if reason.starts_with("refused: ")));
    assert_eq!(store.health().database_fault, None);
}

async fn a_row_added_by_hand_makes_its_reading_a_duplicate(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    store.deliver(minute(0), [reading(&it, 1, 0, 1.0)]).await;
    store.sql("INSERT INTO samples (interest, node, time, value) SELECT interest, 2, time, value FROM samples").await;
    store.deliver(minute(200), (0..200).map(|number| reading(&it, 2, number, 1.0))).await;
    let health = store.health();
    assert_eq!((health.stored, health.duplicates, health.set_aside, store.count("readings").await), (200, 1, 0, 201));
}

async fn closing_finishes_what_is_queued(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let frame = |node| Arrival { received: minute(0), reports: vec![reading(&it, node, 0, 1.0)] };
    let queued: Vec<_> = (0..50).map(|node| store.submit(frame(node))).collect();
    store.close().await;
    assert_eq!(join_all(queued).now_or_never(), Some(vec![Ok(()); 50]));
    assert_eq!(store.submit(frame(99)).await, Err(IntakeError::Stopped));
    let store = site.open().await;
    store.drained().await;
    assert_eq!(store.all_readings().await.len(), 50);
}

async fn no_acknowledgement_without_a_write(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let set_broken = |broken| {
        let (from, to) = if broken { ("", "_away") } else { ("_away", "") };
        let path = |suffix| site.options("data").data_dir.join(format!("journal{suffix}"));
        fs::rename(path(from), path(to)).unwrap();
    };
    let frame = Arrival { received: minute(0), reports: vec![reading(&it, 1, 0, 1.0)] };
    set_broken(true);
    for _ in 0..2 {
        assert_eq!(store.submit(frame.clone()).await, Err(IntakeError::NoRoom));
    }
    assert!(!*store.accepting().borrow() && store.health().intake_fault.is_some());

    set_broken(false);
    until("it accepts again", || *store.accepting().borrow()).await;
    store.deliver(frame.received, frame.reports).await;
    assert_eq!(store.all_readings().await.len(), 1);
    assert_eq!((store.health().intake_fault, store.health().database_fault), (None, None));
}

fn writes(folder: &Path) -> Vec<(PathBuf, u64, SystemTime)> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let describe = |path: PathBuf| match path.metadata().unwrap() {
        folder if folder.is_dir() => writes(&path),
        file => vec![(path, file.len(), file.modified().unwrap())],
    };
    entries.flat_map(describe).collect()
}

async fn an_idle_store_writes_nothing(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    store.deliver(minute(0), [reading(&it, 1, 0, 1.0)]).await;
    tokio::time::sleep(Duration::from_secs(1)).await;
    let before = writes(&site.options("data").data_dir);
    tokio::time::sleep(Duration::from_millis(1500)).await;
    assert_eq!(writes(&site.options("data").data_dir), before);
}

async fn a_folder_has_one_gateway(site: &Site) {
    let store = site.open().await;
    assert!(matches!(Store::open(site.options("data")).await, Err(OpenError::InUse(_))));
    store.close().await;
    site.open().await;
}

async fn a_newer_schema_is_refused(site: &Site) {
    let store = site.open().await;
    let sql = "INSERT INTO catchment_migrations (version, description, success, checksum, execution_time)
               SELECT 9999, description, success, checksum, 0 FROM catchment_migrations LIMIT 1";
    store.sql(sql).await;
    store.close().await;
    assert!(matches!(Store::open(site.options("data")).await, Err(OpenError::NewerSchema(9999))));
}

#[tokio::test]
async fn a_file_that_is_no_database_is_named_and_left_alone() {
    let site = Site::sqlite().await.unwrap();
    let (options, text) = (site.options(""), "my notes\n".repeat(100));
    let file = options.data_dir.join("catchment.db");
    fs::write(&file, &text).unwrap();
    let error = Store::open(options).await.err().unwrap().to_string();
    assert!(error.contains("catchment.db") && error.contains("not a database"), "{error}");
    assert_eq!(fs::read_to_string(file).unwrap(), text);
}
