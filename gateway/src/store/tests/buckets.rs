use catchment_protocol::Aggregate;

use super::site::*;
use crate::domain::{Bucket, Order, ReadingFilter};
use crate::store::Store;

run_on!(sqlite, postgres: [buckets_sum_up_their_readings_in_pages_of_any_size]);

const FIVE_MINUTES: i64 = 300_000;

async fn paged(store: &Store, filter: &ReadingFilter, order: Order, limit: u32) -> Vec<Bucket> {
    store.all_buckets(filter, FIVE_MINUTES, order, limit).await
}

async fn buckets_sum_up_their_readings_in_pages_of_any_size(site: &Site) {
    let store = site.open().await;
    let (heat, light) = (store.post("temperature", just_before(0)).await, store.post("light", just_before(0)).await);
    let mut sum = spec("temperature");
    sum.aggregate = Some(Aggregate::Sum);
    let sum = store.create_interest(sum, None, just_before(0)).await.unwrap();
    let more_heat = store.post("temperature", just_before(0)).await;
    for (interest, nodes) in [(&heat, [1, 2]), (&light, [0, 1]), (&sum, [1, 2]), (&more_heat, [2, 3])] {
        let numbers = (0..9).chain([500]);
        let reports = numbers.flat_map(|number| nodes.map(|node| reading(interest, node, number, number.into())));
        store.deliver(minute(500), reports).await;
    }

    let everything = ReadingFilter::default();
    let all = paged(&store, &everything, Order::Ascending, 1000).await;
    let figures = |it: &Bucket| (it.node.map(|node| node.get()), it.min, it.max, it.sum, it.count);
    let second: Vec<_> = all.iter().filter(|bucket| bucket.time == minute(3)).map(figures).collect();
    let single = |node| (Some(node), 3.0, 7.0, 25.0, 5);
    let (double, sums) = ((Some(2), 3.0, 7.0, 50.0, 10), (None, 6.0, 14.0, 50.0, 5));
    assert_eq!(second, [single(1), double, single(3), single(0), single(1), sums]);
    assert_eq!((all.len(), all[0].time), (24, minute(-2)));
    for limit in [1, 2, 5] {
        assert_eq!(paged(&store, &everything, Order::Ascending, limit).await, all);
        assert!(paged(&store, &everything, Order::Descending, limit).await.iter().eq(all.iter().rev()));
    }

    let part = ReadingFilter { node: Some(id(3)), from: Some(minute(4)), to: Some(minute(7)), ..everything };
    let cut = paged(&store, &part, Order::Ascending, 10).await;
    assert_eq!(cut.iter().map(figures).collect::<Vec<_>>(), [(Some(3), 4.0, 6.0, 15.0, 3)]);
}
