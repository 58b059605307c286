use std::time::Duration;

use catchment_protocol::Aggregate;
use tokio::{task::JoinSet, time::timeout};
use tokio_util::sync::CancellationToken;

use super::site::*;
use crate::domain::{Arrival, FeedPosition, LatestFilter, Reading};
use crate::outputs::feed::Feed;
use crate::store::{Store, tables::feed};

run_on!(sqlite, postgres: [
    late_readings_follow_and_any_position_resumes,
    a_large_batch_follows_in_pages,
    each_change_of_an_aggregate_follows,
    a_follower_that_was_long_away_misses_nothing,
    old_batches_are_folded_as_new_ones_come,
    a_follower_goes_back_with_the_database,
]);

mod shared {
    use super::two_gateways_have_one_order;

    run_on!(postgres: [two_gateways_have_one_order]);
}

async fn rest(store: &Store, filter: &LatestFilter, mut after: FeedPosition) -> Vec<(FeedPosition, Reading)> {
    let mut items = Vec::new();
    while after.number < store.feed_head().await.unwrap() {
        let page = store.feed(filter, after.to_string().parse().unwrap()).await.unwrap();
        assert_ne!(page.end, after);
        items.extend(page.items);
        after = page.end;
    }
    items
}

async fn values(store: &Store, filter: LatestFilter, after: u64) -> Vec<f64> {
    rest(store, &filter, FeedPosition::after(after)).await.iter().map(|(_, reading)| reading.value).collect()
}

async fn late_readings_follow_and_any_position_resumes(site: &Site) {
    let store = site.open().await;
    let (heat, light) = (store.post("temperature", just_before(0)).await, store.post("light", just_before(0)).await);
    store.deliver(minute(9), [reading(&heat, 1, 8, 1.0), reading(&heat, 2, 8, 2.0), reading(&light, 1, 9, 3.0)]).await;
    store.deliver(minute(9), [reading(&heat, 2, 8, 2.0), reading(&heat, 2, 0, 4.0)]).await;
    for after in 0..=4 {
        assert_eq!(values(&store, LatestFilter::default(), after).await, [1.0, 2.0, 3.0, 4.0][after as usize..]);
    }
    let fed = rest(&store, &LatestFilter::default(), FeedPosition::default()).await;
    assert_eq!((fed[3].0.number, &fed[3].1), (4, &store.all_readings().await[0]));

    assert_eq!(values(&store, LatestFilter { node: Some(id(2)), ..Default::default() }, 0).await, [2.0, 4.0]);
    assert_eq!(values(&store, LatestFilter { interest: Some(light.id), ..Default::default() }, 0).await, [3.0]);
    assert_eq!(values(&store, LatestFilter { attribute: Some("LIGHT".into()), ..Default::default() }, 0).await, [3.0]);
}

async fn a_large_batch_follows_in_pages(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let reports = (0..2500).map(|number| reading(&it, 1, number, number.into())).collect();
    store.database.ingest(&[Arrival { received: minute(2500), reports }], None).await.unwrap();
    assert_eq!(store.feed(&LatestFilter::default(), FeedPosition::default()).await.unwrap().items.len(), 1000);
    assert!(values(&store, LatestFilter::default(), 7).await.into_iter().eq((7..2500).map(f64::from)));
}

async fn each_change_of_an_aggregate_follows(site: &Site) {
    let store = site.open().await;
    let mut spec = spec("light");
    spec.aggregate = Some(Aggregate::Sum);
    let sum = store.create_interest(spec, None, just_before(0)).await.unwrap();
    for node in [1, 2, 2] {
        store.deliver(minute(1), [reading(&sum, node, 0, 5.0)]).await;
    }
    let fed = rest(&store, &LatestFilter::default(), FeedPosition::default()).await;
    let rows: Vec<_> = fed.iter().map(|(_, row)| (row.value, row.count)).collect();
    assert_eq!(rows, [(5.0, Some(1)), (10.0, Some(2))]);
    assert_eq!(fed[1].1, store.all_readings().await[0]);
}

async fn a_follower_that_was_long_away_misses_nothing(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    for number in (1..=130).chain([0, 131]) {
        store.deliver(minute(200), (0..10).map(|node| reading(&it, node, number, 1.0))).await;
    }
    let exact = rest(&store, &LatestFilter::default(), FeedPosition::default()).await;
    assert_eq!(exact.len(), 1320);
    let mut session = store.database.write().await.unwrap();
    for (from, to) in [(0, 55), (55, 1310)] {
        feed::fold(&mut session, store.network(), from, to).await.unwrap();
    }
    session.commit().await.unwrap();
    assert_eq!(store.sql("SELECT number FROM arrivals").await.len(), 3);

    for after in [0, 33, 50, 1305, 1310] {
        let fed = rest(&store, &LatestFilter::default(), FeedPosition::after(after)).await;
        let owed = &exact[after as usize..];
        assert!(owed.iter().all(|(_, owed)| fed.iter().any(|(_, reading)| reading == owed)), "after {after}");
        assert_eq!(rest(&store, &LatestFilter::default(), fed[2].0).await, fed[3..]);
    }
}

async fn old_batches_are_folded_as_new_ones_come(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    for number in 0..6 {
        store.deliver(minute(9), [reading(&it, 1, number, number.into())]).await;
        // As if a quarter of a million readings had come in between.
        store.sql("UPDATE arrivals SET number = 259998 WHERE number = 4").await;
    }
    let rows = store.sql("SELECT number FROM arrivals ORDER BY number").await;
    let numbers: Vec<u64> = rows.iter().map(|row| row.get("number").unwrap()).collect();
    assert_eq!(numbers, [3, 259_998, 259_999, 260_000]);
    assert_eq!(values(&store, LatestFilter::default(), 0).await, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
}

async fn a_follower_goes_back_with_the_database(site: &Site) {
    let (store, mut tasks) = (site.open().await, JoinSet::new());
    let it = store.post("light", just_before(0)).await;
    let feed = Feed::start(&store, &mut tasks, &CancellationToken::new());
    let mut follower = feed.follow(LatestFilter::default(), FeedPosition::after(1_000_000));
    for number in 0..200 {
        store.deliver(minute(200), [reading(&it, 1, number, 1.0)]).await;
        if timeout(Duration::from_millis(500), follower.next()).await.is_ok_and(|page| page.is_some()) {
            return;
        }
    }
    panic!("it waits for numbers that the database no longer has");
}

async fn two_gateways_have_one_order(site: &Site) {
    let (one, other) = (site.open().await, Store::open(site.options("other")).await.unwrap());
    let it = one.post("light", just_before(0)).await;
    let send = async |store: &Store, node| {
        for number in 0..10 {
            store.deliver(minute(10), [reading(&it, node, number, 1.0), reading(&it, 9, number, 2.0)]).await;
        }
    };
    tokio::join!(send(&one, 1), send(&other, 2));
    let fed = rest(&one, &LatestFilter::default(), FeedPosition::default()).await;
    assert!(fed.iter().map(|(position, _)| position.number).eq(1..=30));
    assert_eq!(rest(&other, &LatestFilter::default(), fed[6].0).await, fed[7..]);
}
