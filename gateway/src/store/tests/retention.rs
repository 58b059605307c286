//! Day 0 is a Sunday, so days 1, 8 and 15 start partitions.

use std::{ops::Range, time::Duration};

use jiff::Timestamp;
use serde_json::json;

use super::site::*;
use crate::domain::{Arrival, FeedPosition, Interest, LatestFilter, Order, ReadingFilter};
use crate::store::{Retention, Store, StoreError, StoreOptions};

run_on!(sqlite, postgres: [
    old_readings_go_and_their_roll_ups_stay,
    a_reading_for_a_removed_day_is_counted_once_or_set_aside,
    a_wrong_clock_expires_nothing_by_itself,
    a_silent_node_keeps_its_latest_reading,
    the_option_prunes_its_own_network_alone,
]);

mod shared {
    use super::{a_long_query_puts_off_the_drop, a_shared_week_goes_with_its_last_keeper};

    run_on!(postgres: [a_shared_week_goes_with_its_last_keeper, a_long_query_puts_off_the_drop]);
}

const HOUR_MS: i64 = 3_600_000;
const PARTITIONS: &str = "pg_inherits WHERE inhparent = 'samples'::regclass";

/// The start of a day.
fn day(number: i64) -> Timestamp {
    minute(3 + (number - 1) * 1440)
}

fn retention(days: u64) -> Retention {
    Retention::of(Duration::from_secs(days * 86_400)).unwrap()
}

async fn prune(store: &Store, days: u64, now: Timestamp) {
    retention(days).pass(&store.database, now, None).await.unwrap();
}

/// Three readings a day from each node, from 10:00.
async fn send(store: &Store, interest: &Interest, nodes: Range<u16>, days: Range<u32>) {
    let received = day(days.end.into());
    let numbers = days.flat_map(|day| [0, 20, 70].map(|minutes| (day - 1) * 1440 + 603 + minutes));
    let reports = numbers.flat_map(|k| nodes.clone().map(move |node| reading(interest, node, k, k.into()))).collect();
    store.database.ingest(&[Arrival { received, reports }], None).await.unwrap();
}

async fn oldest_day(store: &Store) -> i64 {
    store.all_readings().await[0].time.duration_since(day(0)).as_hours() / 24
}

async fn open_orchard(site: &Site) -> Store {
    Store::open(StoreOptions { network: "orchard".into(), ..site.options("orchard") }).await.unwrap()
}

async fn old_readings_go_and_their_roll_ups_stay(site: &Site) {
    let (store, all) = (site.open().await, ReadingFilter::default());
    let it = store.post("light", just_before(0)).await;
    let sum = store.post_json(json!({"attribute": "light", "interval": "60s", "aggregate": "sum"})).await;
    for days in [1..8, 8..12] {
        send(&store, &it, 0..110, days.clone()).await;
        send(&store, &sum, 0..2, days).await;
    }
    let buckets = async |filter, width_ms| store.all_buckets(filter, width_ms, Order::Ascending, 10_000).await;
    let (hourly, daily) = (buckets(&all, HOUR_MS).await, buckets(&all, 24 * HOUR_MS).await);
    let head = store.feed_head().await.unwrap();

    prune(&store, 3, day(11)).await;
    assert_eq!((oldest_day(&store).await, store.count("readings").await), (8, 4 * 3 * 111));
    assert_eq!(store.count("partials").await, 4 * 3 * 2);
    assert!(store.database.sqlite().is_some() || store.count(PARTITIONS).await == 1);
    assert_eq!((buckets(&all, HOUR_MS).await, buckets(&all, 24 * HOUR_MS).await), (hourly, daily));
    let across = ReadingFilter { node: Some(id(0)), from: Some(day(7)), to: Some(day(9)), ..all.clone() };
    let fine: Vec<_> = buckets(&across, HOUR_MS / 6).await.iter().map(|bucket| bucket.count).collect();
    assert_eq!(fine, [2, 1, 1, 1, 1], "whole hours, then single readings");

    let page = store.feed(&LatestFilter::default(), FeedPosition::default()).await.unwrap();
    assert!(page.items[0].1.time > day(8) && store.feed_head().await.unwrap() == head);

    prune(&store, 1, day(11)).await;
    assert_eq!(oldest_day(&store).await, if store.database.sqlite().is_none() { 8 } else { 10 });
}

async fn a_silent_node_keeps_its_latest_reading(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    send(&store, &it, 1..3, 1..2).await;
    send(&store, &it, 2..3, 2..11).await;
    let latest = async |interest| store.latest(&LatestFilter { interest, ..LatestFilter::default() }).await.unwrap();
    let before = latest(None).await;
    prune(&store, 1, day(10)).await;
    assert_eq!((before.len(), store.count("readings WHERE node = 1").await), (2, 0));
    assert_eq!([latest(None).await, latest(Some(it.id)).await], [before.clone(), before]);
}

async fn a_reading_for_a_removed_day_is_counted_once_or_set_aside(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let sum = store.post_json(json!({"attribute": "light", "interval": "60s", "aggregate": "sum"})).await;
    send(&store, &it, 1..2, 1..10).await;
    send(&store, &sum, 1..2, 1..10).await;
    prune(&store, 1, day(9)).await;
    let counted = async || store.all_buckets(&ReadingFilter::default(), 1 << 50, Order::Ascending, 100).await;
    let counts = async || counted().await.iter().map(|bucket| bucket.count).collect::<Vec<_>>();
    let aside = async || store.count("set_aside WHERE reason = 'older than retention' AND value > 0").await;

    for _ in 0..2 {
        send(&store, &it, 1..2, 7..10).await;
        send(&store, &sum, 1..2, 7..10).await;
        assert_eq!((counts().await, aside().await), (vec![27, 27], 6), "a replay");
    }
    // Node 2 has stored nothing yet, so its readings are surely new.
    send(&store, &it, 2..3, 1..3).await;
    assert_eq!((counts().await, aside().await), (vec![27, 6, 27], 6));
    send(&store, &it, 2..3, 2..4).await;
    assert_eq!((counts().await, aside().await), (vec![27, 9, 27], 9));
    assert_eq!((oldest_day(&store).await, store.count("readings").await), (8, 12));
}

async fn a_wrong_clock_expires_nothing_by_itself(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    send(&store, &it, 1..2, 1..11).await;
    prune(&store, 10, day(4000)).await;
    assert_eq!(store.count("readings").await, 30, "the clock is ahead");

    send(&store, &it, 1..2, 4000..4001).await;
    prune(&store, 10, day(4000)).await;
    assert_eq!(store.count("readings").await, 33, "and has dated readings");

    send(&store, &it, 1..2, 4001..4020).await;
    for now in [day(10), Timestamp::UNIX_EPOCH] {
        prune(&store, 10, now).await;
        assert_eq!(oldest_day(&store).await, 1, "the clock is set right, or reset");
    }
}

async fn the_option_prunes_its_own_network_alone(site: &Site) {
    for network in ["default", "orchard"] {
        let store = Store::open(StoreOptions { network: network.into(), ..site.options("data") }).await.unwrap();
        send(&store, &store.post("light", just_before(0)).await, 1..2, 1..12).await;
        store.close().await;
    }
    let store = Store::open(StoreOptions { retention: Some(retention(2)), ..site.options("data") }).await.unwrap();
    let pruned = async {
        while oldest_day(&store).await < 8 {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), pruned).await.unwrap();
    assert_eq!(store.count("readings WHERE network = 'orchard'").await, 33);
}

async fn a_shared_week_goes_with_its_last_keeper(site: &Site) {
    let (store, orchard) = (site.open().await, open_orchard(site).await);
    for store in [&store, &orchard] {
        send(store, &store.post("light", just_before(0)).await, 1..2, 1..10).await;
    }
    prune(&store, 1, day(9)).await;
    assert_eq!((store.count(PARTITIONS).await, store.count("readings").await), (2, 54), "it waits for a day");
    prune(&orchard, 1, day(9)).await;
    assert_eq!((store.count(PARTITIONS).await, store.count("readings").await), (1, 12));
}

async fn a_long_query_puts_off_the_drop(site: &Site) {
    let (store, orchard) = (site.open().await, open_orchard(site).await);
    send(&store, &store.post("light", just_before(0)).await, 1..2, 1..11).await;
    let mut query = orchard.database.write().await.unwrap();
    query.run("SELECT count(*) FROM readings", []).await.unwrap();
    assert!(matches!(retention(1).pass(&store.database, day(10), None).await, Err(StoreError::Unavailable(_))));
    query.commit().await.unwrap();
    assert_eq!(store.count(PARTITIONS).await, 2);
    prune(&store, 1, day(10)).await;
    assert_eq!(store.count(PARTITIONS).await, 1);
}
