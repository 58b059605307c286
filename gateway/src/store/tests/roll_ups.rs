//! Roll-ups against the readings that they sum up, under seeded disorder. Values are multiples of 15, so that
//! means of up to five, and their sums, are exact.

use std::collections::BTreeMap;

use fastrand::Rng;
use jiff::Timestamp;
use serde_json::json;

use super::site::*;
use crate::domain::{Arrival, Order, Reading, ReadingFilter};
use crate::store::Store;

run_on!(sqlite, postgres: [
    roll_ups_match_the_readings_however_late_and_often_they_come,
    the_hourly_view_has_its_columns,
]);

const SEEDS: [u64; 3] = [1, 2, 3];
const MINUTE_MS: i64 = 60_000;
const SAMPLES: u32 = 120;
/// How long the interest with the longest interval runs.
const MINUTES: i64 = 7 * SAMPLES as i64;

/// Minimum, maximum, sum and count, by the bucket's start and the node.
type Sums = BTreeMap<(i64, Option<u16>), (f64, f64, f64, u64)>;

fn sums<'a>(readings: impl Iterator<Item = &'a Reading>, width_ms: i64) -> Sums {
    let mut sums = Sums::new();
    for &Reading { time, node, value, .. } in readings {
        let key = (time.as_millisecond() / width_ms * width_ms, node.map(|node| node.get()));
        let (min, max, sum, count) = sums.get(&key).copied().unwrap_or((value, value, 0.0, 0));
        sums.insert(key, (min.min(value), max.max(value), sum + value, count + 1));
    }
    sums
}

/// Sends batches, small and large, that drift forward in time and overlap. A copy may differ in its value.
async fn fill(store: &Store, attribute: &str, rng: &mut Rng) {
    let interests = [
        store.post_json(json!({"attribute": attribute, "interval": "2m"})).await,
        store.post_json(json!({"attribute": attribute, "interval": "7m"})).await,
        store.post_json(json!({"attribute": attribute, "interval": "5m", "aggregate": "mean"})).await,
    ];
    for front in (10..=SAMPLES).step_by(10) {
        let size = if rng.bool() { rng.usize(1..20) } else { rng.usize(150..300) };
        let report = |_| {
            let earliest = if rng.u8(..4) == 0 { 0 } else { front - 10 };
            let number = rng.u32(earliest..front);
            let value = f64::from(rng.i16(..)) * 15.0;
            reading(&interests[rng.usize(..3)], [0, 1, 2, 40_000, 65_533][rng.usize(..5)], number, value)
        };
        let arrival = Arrival { received: minute(MINUTES), reports: (0..size).map(report).collect() };
        for _ in 0..rng.u8(1..3) {
            store.database.ingest(std::slice::from_ref(&arrival), None).await.unwrap();
        }
    }
}

async fn roll_ups_match_the_readings_however_late_and_often_they_come(site: &Site) {
    let store = site.open().await;
    for seed in SEEDS {
        let (mut rng, attribute) = (Rng::with_seed(seed), format!("level{seed}"));
        fill(&store, &attribute, &mut rng).await;
        let readings = store.all_readings().await;
        assert_eq!(store.health().stored, readings.len() as u64);
        for (case, minutes) in [60, 60, 60, 60, 180, 180, 1440, 1440, 90, 25].into_iter().enumerate() {
            let mut time = || (case > 0 && rng.u8(..4) > 0).then(|| minute(rng.i64(-9..MINUTES / 10) * 10 + 3));
            let (one, other) = (time(), time());
            let (from, to) = if other.is_some() && other < one { (other, one) } else { (one, other) };
            let node = (case % 4 == 3).then(|| id(40_000));
            let filter = ReadingFilter { interest: None, node, attribute: Some(attribute.clone()), from, to };
            let span = from.unwrap_or(Timestamp::MIN)..to.unwrap_or(Timestamp::MAX);
            let matches = |it: &&Reading| {
                it.attribute == attribute && span.contains(&it.time) && (node.is_none() || it.node == node)
            };
            let (width_ms, order) =
                (minutes * MINUTE_MS, if rng.bool() { Order::Ascending } else { Order::Descending });
            let buckets = store.all_buckets(&filter, width_ms, order, rng.u32(7..60)).await;
            let found = buckets.iter().map(|it| {
                ((it.time.as_millisecond(), it.node.map(|node| node.get())), (it.min, it.max, it.sum, it.count))
            });
            let expected = sums(readings.iter().filter(matches), width_ms);
            assert!(case > 0 || expected.len() > 50);
            assert_eq!((buckets.len(), found.collect()), (expected.len(), expected), "seed {seed}, case {case}");
        }
    }
}

async fn the_hourly_view_has_its_columns(site: &Site) {
    let store = site.open().await;
    let it = store.post("temperature", just_before(0)).await;
    store.deliver(minute(70), (3..63).map(|number| reading(&it, 7, number, 21.3))).await;
    store
        .deliver(minute(70), [(2, 6.0), (0, 1.0), (2, 9.0), (1, 2.0)].map(|(k, value)| reading(&it, 7, k, value)))
        .await;
    for (hour, figures) in [
        ("2024-03-03T23", "min = 1 AND mean = 3 AND max = 6 AND count = 3"),
        ("2024-03-04T00", "min = 21.3 AND mean = 21.3 AND max = 21.3 AND count = 60"),
    ] {
        let rows = format!(
            "readings_hourly WHERE time = '{hour}:00:00.000Z' AND network = 'default' AND interest = {} AND node = 7
               AND attribute = 'temperature' AND unit = 'Cel' AND {figures}",
            it.id
        );
        assert_eq!(store.count(&rows).await, 1, "{hour}");
    }
    assert_eq!(store.count("readings_hourly").await, 2);
}
