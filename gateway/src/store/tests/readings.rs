use jiff::{SignedDuration, Timestamp};

use super::site::*;
use crate::domain::{LatestFilter, Order, Reading, ReadingFilter};
use crate::store::Store;

run_on!(sqlite, postgres: [
    a_reading_is_the_same_in_a_list_and_in_sql,
    pages_of_any_size_give_each_match_once_and_in_order,
    new_readings_do_not_shift_a_cursor,
    the_latest_reading_is_the_newest_and_not_the_last_to_come,
]);

async fn a_reading_is_the_same_in_a_list_and_in_sql(site: &Site) {
    let store = site.open().await;
    let it = store.post("temperature", just_before(0)).await;
    store.deliver(minute(9), [reading(&it, 65_533, 4, 21.3)]).await;
    let expected = Reading {
        time: minute(4),
        interest: it.id,
        node: Some(id(65_533)),
        attribute: "temperature".into(),
        value: 21.3,
        unit: Some("Cel".into()),
        hops: Some(3),
        count: None,
    };
    assert_eq!(store.all_readings().await, [expected]);
    let sql = "SELECT CAST(value AS text) AS value, interest FROM readings
               WHERE time = '2024-03-04T00:01:00.000Z' AND network = 'default' AND node = 65533
                 AND attribute = 'temperature' AND unit = 'Cel' AND hops = 3 AND count IS NULL";
    let row = store.sql(sql).await.pop().unwrap();
    assert_eq!((row.get("value"), row.get("interest")), (Ok("21.3".to_owned()), Ok(it.id)));
}

async fn walk(store: &Store, filter: &ReadingFilter, order: Order, limit: u32) -> Vec<(Timestamp, i64, u16)> {
    let (mut seen, mut after) = (Vec::new(), None);
    loop {
        let page = store.readings(filter, order, after, limit).await.unwrap();
        seen.extend(page.items.iter().map(|it| (it.time, it.interest, it.node.unwrap().get())));
        let Some(next) = page.next else { return seen };
        assert_eq!(page.items.len(), limit as usize);
        after = Some(next.to_string().parse().unwrap());
    }
}

async fn pages_of_any_size_give_each_match_once_and_in_order(site: &Site) {
    let store = site.open().await;
    let mut all = Vec::new();
    for (attribute, start) in [("soilPH", 2), ("light", 0), ("SOILph", 1), ("light", 30)] {
        let it = store.post(attribute, just_before(start)).await;
        let keys: Vec<_> = (0..4).flat_map(|number| [40_000, 0, 2].map(|node| (number, node))).collect();
        store.deliver(minute(40), keys.iter().map(|&(number, node)| reading(&it, node, number, 1.0))).await;
        all.extend(keys.iter().map(|&(number, node)| (minute(start + i64::from(number)), it.id, node)));
    }
    all.sort();
    let (any, nano) = (ReadingFilter::default, SignedDuration::from_nanos(1));
    let span = |from, to| ReadingFilter { from: Some(from), to: Some(to), ..any() };
    type Matches<'a> = &'a dyn Fn(Timestamp, i64, u16) -> bool;
    let cases: [(_, Matches); 9] = [
        (any(), &|_, _, _| true),
        (ReadingFilter { interest: Some(2), ..any() }, &|_, interest, _| interest == 2),
        (ReadingFilter { node: Some(id(2)), ..any() }, &|_, _, node| node == 2),
        (ReadingFilter { attribute: Some("soilph".into()), ..any() }, &|_, interest, _| interest % 2 == 1),
        (ReadingFilter { attribute: Some("\0'%".into()), ..any() }, &|_, _, _| false),
        (span(minute(1), minute(3)), &|time, _, _| [minute(1), minute(2)].contains(&time)),
        (span(minute(1) + nano, minute(3) + nano), &|time, _, _| [minute(2), minute(3)].contains(&time)),
        (span(Timestamp::MIN, Timestamp::MAX), &|_, _, _| true),
        (span(Timestamp::MAX, Timestamp::MIN), &|_, _, _| false),
    ];
    for (filter, matches) in cases {
        let mut expected = all.clone();
        expected.retain(|&(time, interest, node)| matches(time, interest, node));
        for order in [Order::Ascending, Order::Descending] {
            for limit in [1, 5, 48] {
                assert_eq!(walk(&store, &filter, order, limit).await, expected, "{filter:?} {order:?} {limit}");
            }
            expected.reverse();
        }
    }
}

async fn new_readings_do_not_shift_a_cursor(site: &Site) {
    let (store, any) = (site.open().await, ReadingFilter::default());
    let it = store.post("light", just_before(0)).await;
    store.deliver(minute(9), (0..4).map(|number| reading(&it, 1, number, number.into()))).await;
    let first = store.readings(&any, Order::Descending, None, 2).await.unwrap();
    store.deliver(minute(9), [reading(&it, 1, 4, 4.0)]).await;
    let second = store.readings(&any, Order::Descending, first.next, 2).await.unwrap();
    assert_eq!(first.items.iter().chain(&second.items).map(|it| it.value).collect::<Vec<_>>(), [3.0, 2.0, 1.0, 0.0]);
}

async fn the_latest_reading_is_the_newest_and_not_the_last_to_come(site: &Site) {
    let store = site.open().await;
    let (old, new) = (store.post("pH", just_before(0)).await, store.post("PH", just_before(0)).await);
    let light = store.post("light", just_before(0)).await;
    let first =
        [reading(&new, 1, 5, 1.0), reading(&old, 1, 4, 2.0), reading(&light, 1, 0, 3.0), reading(&old, 2, 1, 4.0)];
    store.deliver(minute(9), first).await;
    store.deliver(minute(9), [reading(&new, 1, 2, 5.0), reading(&old, 2, 2, 6.0)]).await;
    let any = LatestFilter::default;
    for (filter, values) in [
        (any(), &[3.0, 1.0, 6.0][..]),
        (LatestFilter { interest: Some(old.id), ..any() }, &[2.0, 6.0]),
        (LatestFilter { node: Some(id(1)), attribute: Some("ph".into()), ..any() }, &[1.0]),
    ] {
        assert_eq!(store.latest(&filter).await.unwrap().iter().map(|it| it.value).collect::<Vec<_>>(), values);
    }
}
