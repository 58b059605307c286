use std::{fs, ops::Range, time::Duration};

use catchment_protocol::{self as protocol, Aggregate, Attribute, InterestTag, Profile, Status, Structure};

use super::{aggregates::partial, site::*};
use crate::domain::access::{Role, Token};
use crate::domain::set_aside::Cause;
use crate::domain::{FeedPosition, Idempotency, Interest, LatestFilter, NodeChange, Order, ReadingFilter, Report};
use crate::store::{
    OpenError, Retention, Store, StoreOptions, TokenEditor,
    moving::{self, MoveError, Moved, Stage, tables},
    sql::{Pools, Session, migrate_postgres},
};

run_on!(postgres: [
    all_is_moved_and_the_gateway_goes_on_from_there,
    the_last_step_takes_each_kind_of_change,
    a_move_that_fails_anywhere_serves_nothing_and_can_be_run_again,
    another_networks_ids_are_left_to_it,
    a_network_with_a_history_is_not_overwritten,
    what_postgres_got_before_the_move_is_kept,
]);

const DAY: u32 = 1440;
const DAY_AS_DURATION: Duration = Duration::from_secs(86_400);

fn on_sqlite(site: &Site) -> StoreOptions {
    StoreOptions { database: None, ..site.options("data") }
}

async fn run(site: &Site) -> Result<Moved, MoveError> {
    moving::run(&on_sqlite(site), &site.options("data").database.unwrap()).await
}

/// A connection to Postgres, with the schema in place.
async fn server(site: &Site) -> Session {
    let url = site.options("data").database.unwrap();
    migrate_postgres(&url).await.unwrap();
    Pools::postgres(&url).reads.session().await.unwrap()
}

async fn add_token(options: &StoreOptions, name: &str) {
    let token = Token { name: name.into(), role: Role::Viewer, hash: name.into(), created: minute(0), revoked: None };
    fs::create_dir_all(&options.data_dir).unwrap();
    let editor = TokenEditor::open(options).await.unwrap();
    assert!(editor.add(&token).await.unwrap());
    editor.close().await;
}

fn readings(interest: &Interest, nodes: &[u16], numbers: Range<u32>) -> Vec<Report> {
    numbers.flat_map(|k| nodes.iter().map(move |&node| reading(interest, node, k, f64::from(k) / 10.0))).collect()
}

fn request() -> Option<Idempotency> {
    Some(Idempotency { key: "once".into(), fingerprint: "light".into() })
}

/// A SQLite store with rows in every table. Gives its plain interest and its aggregate too.
async fn fill(site: &Site, samples: u32) -> (Store, Interest, Interest) {
    add_token(&on_sqlite(site), "Zoë's").await;
    let store = Store::open(on_sqlite(site)).await.unwrap();
    let plain = store.create_interest(spec("light"), request(), just_before(0)).await.unwrap();
    let mut summed = spec("rain");
    summed.aggregate = Some(Aggregate::Sum);
    let summed = store.create_interest(summed, None, just_before(0)).await.unwrap();
    let light: Attribute = "light".parse().unwrap();
    let others = [
        partial(&summed, 5, &[1, 2]),
        partial(&summed, DAY + 9, &[1, 2]),
        partial(&summed, DAY + 70, &[1]),
        Report::Status(Status::new(id(1), id(9), 1, []), None),
        protocol::Report::Profile(Profile::page(id(1), None, &[light], 0).unwrap()).into(),
        Report::Structure(Structure::new(id(1), plain.tag, []), None),
        reading(&Interest { tag: InterestTag(!plain.tag.0), ..plain.clone() }, 1, 0, 1.0),
        Report::Unknown(vec![0, 255]),
    ];
    store
        .deliver(
            minute(samples.max(2 * DAY).into()),
            readings(&plain, &[1, 65_000], 0..samples).into_iter().chain(others),
        )
        .await;
    store.change_node(id(1), NodeChange { name: Some(Some("shed".into())), position: None }).await.unwrap();
    store.keep_follower_position("mqtt", format!("0.0_{}_1", plain.id).parse().unwrap()).await.unwrap();
    (store, plain, summed)
}

/// All that the store gives out, and how many rows each table has.
async fn contents(store: &Store) -> Vec<String> {
    let (all, mut found) = (ReadingFilter::default(), Vec::new());
    for table in &tables::COPIED {
        let rows = store.count(table.name).await;
        assert!(rows > 0, "the test puts no row into {}", table.name);
        found.push(format!("{rows} rows in {}", table.name));
    }
    found.extend([
        format!("{:?}", store.readings(&all, Order::Ascending, None, 100_000).await.unwrap()),
        format!("{:?}", store.all_buckets(&all, 3_600_000, Order::Ascending, 10_000).await),
        format!("{:?}", store.interests(None, 100).await.unwrap()),
        format!("{:?}", store.nodes().await.unwrap()),
        format!(
            "{:?}",
            store.set_aside(None, None, 100).await.unwrap().items.iter().map(|it| &it.report).collect::<Vec<_>>()
        ),
        format!("{:?}", store.follower_position("mqtt").await.unwrap()),
        format!("{:?}", store.feed(&LatestFilter::default(), FeedPosition::default()).await.unwrap()),
        format!("{:?}", store.tokens().borrow().clone()),
    ]);
    found
}

async fn assert_holds(store: &Store, expected: &[String]) {
    for (found, expected) in contents(store).await.iter().zip(expected) {
        assert!(found == expected, "found {found:.2000}\nexpected {expected:.2000}");
    }
}

async fn close(store: Store) -> Vec<String> {
    let contents = contents(&store).await;
    store.close().await;
    contents
}

#[tokio::test]
async fn each_table_is_copied_or_left_out_on_purpose() {
    let site = Site::sqlite().await.unwrap();
    let store = site.open().await;
    let rows = store.sql("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'").await;
    assert_eq!(rows.len(), tables::COPIED.len() + tables::LEFT_OUT.len(), "list new tables in store/moving/tables.rs");
    for name in rows.iter().map(|row| row.get::<String>("name").unwrap()) {
        assert!(tables::is_known(&name), "list the table {name} in store/moving/tables.rs");
    }
}

async fn all_is_moved_and_the_gateway_goes_on_from_there(site: &Site) {
    // Several chunks, and two partitions.
    let (store, plain, _) = fill(site, 5500).await;
    let expected = close(store).await;
    assert!(matches!(Store::open(site.options("data")).await, Err(OpenError::NotMoved(_))));
    // Nothing is left behind, so each column has its place in Postgres.
    assert_eq!(run(site).await.unwrap(), Moved { stage: Stage::Finished, ..Moved::default() });
    assert!(matches!(Store::open(on_sqlite(site)).await, Err(OpenError::BelongsToPostgres(_))));

    let store = site.open().await;
    assert_holds(&store, &expected).await;
    assert_eq!(store.create_interest(spec("light"), request(), minute(9)).await.unwrap(), plain);
    assert_eq!(store.post("wind", minute(9)).await.id, 3);
    store.deliver(minute(5600), readings(&plain, &[65_000], 5400..5501)).await;
    assert_eq!((store.health().stored, store.health().duplicates), (1, 100));
    assert_eq!(run(site).await.unwrap().stage, Stage::FinishedBefore);
    assert_eq!(store.progress(&plain, minute(5600)).await.unwrap().readings, 11_001);
}

async fn the_last_step_takes_each_kind_of_change(site: &Site) {
    let (store, plain, summed) = fill(site, 3 * DAY).await;
    assert_eq!(run(site).await.unwrap().stage, Stage::Copied);
    assert_eq!(moving::finish_if_copied(&site.options("data")).await.unwrap(), None, "the gateway still runs");
    assert!(matches!(Store::open(site.options("other")).await, Err(OpenError::HalfMoved(_))));

    let (now, newer) = (minute((3 * DAY + 9).into()), store.post("wind", just_before((3 * DAY).into())).await);
    let late = [reading(&plain, 7, DAY + 100, 1.5), partial(&summed, DAY + 70, &[2]), reading(&newer, 1, 0, 2.5)];
    store.deliver(now, late.into_iter().chain([partial(&summed, DAY + 9, &[2]), Report::Unknown(vec![7])])).await;
    store.withdraw_interest(plain.id, now).await.unwrap();
    store.change_node(id(1), NodeChange { name: Some(None), position: None }).await.unwrap();
    Retention::of(2 * DAY_AS_DURATION).unwrap().pass(&store.database, minute((3 * DAY).into()), None).await.unwrap();
    assert!(store.all_readings().await[0].time > minute(0));
    let expected = close(store).await;

    // Rows that have not changed are not looked at again, which is what keeps the step short.
    let (mut server, old) = (server(site).await, format!("node = 1 AND time = '{}'", minute(DAY.into())));
    let change = |by| format!("UPDATE samples SET hops = hops + {by} WHERE {old} RETURNING hops");
    server.one(&change(1), []).await.unwrap();
    let moved = moving::finish_if_copied(&site.options("data")).await.unwrap();
    assert_eq!(moved.unwrap().stage, Stage::Finished);
    server.one(&change(-1), []).await.unwrap();
    assert_holds(&site.open().await, &expected).await;
}

async fn a_move_that_fails_anywhere_serves_nothing_and_can_be_run_again(site: &Site) {
    let expected = close(fill(site, 100).await.0).await;
    let mut server = server(site).await;
    for function in [
        "fail() RETURNS trigger AS 'BEGIN RAISE ''cut off''; END'",
        "bend() RETURNS trigger AS 'BEGIN new.sum = 0; RETURN new; END'",
    ] {
        server.run(&format!("CREATE FUNCTION {function} LANGUAGE plpgsql"), []).await.unwrap();
    }
    let mut faults = Vec::from_iter(tables::COPIED.iter().map(|table| ("INSERT", table.name, "fail", "cut off")));
    faults.insert(4, ("INSERT", "hours", "bend", "hours differ"));
    faults.push(("UPDATE OF finished", "moves", "fail", "cut off"));
    for (event, table, function, message) in faults {
        let trigger = format!("CREATE TRIGGER t BEFORE {event} ON {table} FOR EACH ROW EXECUTE FUNCTION {function}()");
        server.run(&trigger, []).await.unwrap();
        let error = run(site).await.unwrap_err().to_string();
        assert!(error.contains(message), "{table}: {error}");
        assert_eq!(moving::finish_if_copied(&site.options("data")).await.unwrap(), None);
        for options in [site.options("data"), site.options("other")] {
            let error = Store::open(options).await.err().unwrap().to_string();
            assert!(error.contains("catchment move"), "{table}: {error}");
        }
        server.run(&format!("DROP TRIGGER t ON {table}"), []).await.unwrap();
    }
    assert!(matches!(TokenEditor::open(&site.options("other")).await, Err(OpenError::HalfMoved(_))));
    // The counts stay as they were, so only the content can show this damage.
    server.run("UPDATE samples SET value = -value, node = 2 WHERE node = 1 AND value = 5", []).await.unwrap();
    assert_eq!(run(site).await.unwrap().stage, Stage::Finished);
    assert_holds(&site.open().await, &expected).await;
}

async fn another_networks_ids_are_left_to_it(site: &Site) {
    let barn = Store::open(StoreOptions { network: "barn".into(), ..site.options("barn") }).await.unwrap();
    let theirs = barn.post("light", just_before(0)).await;
    barn.deliver(minute(9), [reading(&theirs, 1, 0, 9.5), Report::Unknown(vec![1])]).await;
    let (store, ..) = fill(site, 10).await;
    assert_eq!(run(site).await.unwrap().renumbered, [(1, 2), (2, 3)]);
    assert_eq!([barn.post("rain", minute(0)).await.id, store.post("wind", minute(0)).await.id], [4, 3]);
    let mut expected = store.all_readings().await;
    expected.iter_mut().for_each(|reading| reading.interest += 1);
    store.close().await;
    drop(store);

    assert_eq!(run(site).await.unwrap().renumbered, [(1, 2), (2, 3), (3, 5)]);
    let store = site.open().await;
    let fed = store.feed(&LatestFilter::default(), FeedPosition::default()).await.unwrap().items;
    assert_eq!(Vec::from_iter(fed.into_iter().map(|(_, reading)| reading)), expected);
    assert_eq!(store.all_readings().await, expected);
    assert_eq!(store.follower_position("mqtt").await.unwrap().unwrap().to_string(), "0.0_2_1");
    assert_eq!(store.count("latest WHERE network = 'default' AND interest = 2").await, 2);
    assert_eq!((barn.all_readings().await.len(), barn.post("wind", minute(0)).await.id), (1, 6));
}

async fn a_network_with_a_history_is_not_overwritten(site: &Site) {
    let other = Store::open(site.options("other")).await.unwrap();
    let theirs = other.post("light", just_before(0)).await;
    let expected = close(fill(site, 10).await.0).await;
    assert!(matches!(run(site).await, Err(MoveError::NetworkTaken(_))));
    assert_eq!((other.interests(None, 9).await.unwrap().items, other.count("moves").await), (vec![theirs], 0));
    assert_holds(&Store::open(on_sqlite(site)).await.unwrap(), &expected).await;
}

/// As when version 0.1.0 was given `--database` without a move.
async fn what_postgres_got_before_the_move_is_kept(site: &Site) {
    let (store, plain, _) = fill(site, 10).await;
    close(store).await;
    add_token(&site.options("other"), "later").await;
    let other = Store::open(site.options("other")).await.unwrap();
    other.deliver(minute(20), readings(&plain, &[1], 5..15)).await;
    other.close().await;
    let (folder, label) = (site.options("data").data_dir, "journal/database");
    fs::copy(site.options("other").data_dir.join(label), folder.join(label)).unwrap();
    fs::remove_file(folder.join("store.json")).unwrap();
    assert!(matches!(Store::open(site.options("data")).await, Err(OpenError::NotMoved(_))));

    assert!(run(site).await.unwrap().has_reports_to_replay);
    let store = site.open().await;
    assert_eq!(store.tokens().borrow().as_ref().unwrap().len(), 2);
    let replay = store.replay_set_aside(Some(Cause::UnknownInterest), None).await.unwrap();
    assert_eq!((replay.replayed, replay.kept, store.count("readings WHERE node = 1").await), (10, 1, 15));
}
