use catchment_protocol::{Aggregate, Partial, PartialReading, Value};

use super::site::*;
use crate::domain::{Interest, LatestFilter, Order, ReadingFilter, Report};
use crate::store::Store;

run_on!(sqlite, postgres: [
    an_interval_has_one_row_whatever_comes_when_and_how_often,
    aggregates_are_paged_among_readings_and_have_a_latest,
    a_node_that_a_larger_result_crowds_out_is_not_counted,
    a_result_of_another_function_is_set_aside,
]);

mod shared {
    use super::two_gateways_merge_their_results;

    run_on!(postgres: [two_gateways_merge_their_results]);
}

async fn post(store: &Store, function: Aggregate) -> Interest {
    let mut spec = spec("temperature");
    spec.aggregate = Some(function);
    store.create_interest(spec, None, just_before(0)).await.unwrap()
}

/// Node *n* has the value *n* tenths.
pub(super) fn partial(interest: &Interest, sample: u32, nodes: &[u16]) -> Report {
    let function = interest.spec.aggregate.unwrap_or(Aggregate::Sum);
    let parts = nodes.iter().map(|&node| Partial::new(function, id(node), Value::new(node.into(), -1).unwrap()));
    let partial = parts.reduce(|a, b| a.merged(&b).unwrap()).unwrap();
    Report::Aggregate(PartialReading { interest: interest.tag, sample, hops: 2, partial })
}

async fn rows(store: &Store) -> Vec<(f64, u32)> {
    let rows = store.sql("SELECT value, count FROM readings WHERE node IS NULL AND hops IS NULL ORDER BY time").await;
    rows.iter().map(|row| (row.get("value").unwrap(), row.get("count").unwrap())).collect()
}

async fn an_interval_has_one_row_whatever_comes_when_and_how_often(site: &Site) {
    let store = site.open().await;
    let it = post(&store, Aggregate::Mean).await;
    // The plain reading is from a node that does not know the function.
    let reports =
        |n| [partial(&it, n, &[2]), partial(&it, n, &[1, 2, 3]), reading(&it, 9, n, 0.9), partial(&it, n, &[2, 3])];
    for report in reports(0) {
        store.deliver(minute(1), [report]).await;
    }
    store.deliver(minute(5), reports(4).into_iter().rev().chain(reports(4)).chain(reports(0))).await;
    assert_eq!(rows(&store).await, [(0.375, 4); 2]);
    assert_eq!((store.health().stored, store.health().duplicates), (2, 10));

    let progress = store.progress(&it, minute(5)).await.unwrap();
    assert_eq!((progress.readings, progress.nodes_answering, progress.last_reading), (8, 4, Some(minute(4))));
    let nodes = store.nodes().await.unwrap();
    assert!(nodes.iter().map(|node| (node.id, node.last_seen)).eq([1, 2, 3, 9].map(|node| (id(node), minute(5)))));
}

async fn aggregates_are_paged_among_readings_and_have_a_latest(site: &Site) {
    let store = site.open().await;
    let (sum, plain) = (post(&store, Aggregate::Sum).await, store.post("temperature", just_before(0)).await);
    store.deliver(minute(3), (0..3).flat_map(|n| [partial(&sum, n, &[1, 2]), reading(&plain, 0, n, 5.0)])).await;
    let (all, mut paged, mut after) = (store.all_readings().await, Vec::new(), None);
    for _ in 0..6 {
        let page = store.readings(&ReadingFilter::default(), Order::Descending, after, 1).await.unwrap();
        after = page.next;
        paged.splice(..0, page.items);
    }
    assert_eq!((&paged, after), (&all, None));

    let latest = async |interest, node| store.latest(&LatestFilter { interest, node, attribute: None }).await.unwrap();
    let newest = latest(Some(sum.id), None).await;
    assert_eq!(newest, all[4..5]);
    assert_eq!((newest[0].time, newest[0].node, newest[0].value, newest[0].count), (minute(2), None, 0.3, Some(2)));
    assert_eq!((latest(None, None).await, latest(Some(sum.id), Some(id(1))).await), (all[5..].to_vec(), vec![]));
}

async fn a_node_that_a_larger_result_crowds_out_is_not_counted(site: &Site) {
    let store = site.open().await;
    let it = post(&store, Aggregate::Sum).await;
    store.deliver(minute(1), [partial(&it, 0, &[1, 2])]).await;
    store.deliver(minute(1), [partial(&it, 0, &[2, 3, 4])]).await;
    assert_eq!((rows(&store).await, store.progress(&it, minute(1)).await.unwrap().readings), (vec![(0.9, 3)], 3));
}

async fn a_result_of_another_function_is_set_aside(site: &Site) {
    let store = site.open().await;
    let plain = store.post("temperature", just_before(0)).await;
    store.deliver(minute(1), [partial(&plain, 0, &[1, 2]), partial(&plain, 0, &[1, 2])]).await;
    let aside = store.sql("SELECT reason FROM set_aside").await;
    assert_eq!((aside.len(), aside[0].get("reason")), (1, Ok("wrong aggregate".to_owned())));
    assert_eq!(store.all_readings().await, []);
}

async fn two_gateways_merge_their_results(site: &Site) {
    let (east, west) = (site.open().await, Store::open(site.options("west")).await.unwrap());
    let it = post(&east, Aggregate::Sum).await;
    for n in 0..10 {
        let (here, there) = ([partial(&it, n, &[1, 2])], [partial(&it, n, &[2]), partial(&it, n, &[3, 4])]);
        tokio::join!(east.deliver(minute(10), here), west.deliver(minute(10), there));
    }
    assert_eq!(rows(&west).await, [(1.0, 4); 10]);
}
