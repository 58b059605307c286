//! What interests have yielded, against a count of the readings that were sent.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::site::*;
use crate::domain::{Arrival, Interest, Progress};
use crate::store::Store;

run_on!(sqlite, postgres: [
    progress_matches_the_readings_however_late_and_wherever_they_come,
    retention_changes_no_figure,
]);

/// The numbers of each node's samples.
type Sent = BTreeMap<u16, BTreeSet<u32>>;

/// For an interest with a sample each minute from minute 0. `heard` has the minute at which each node was first heard.
fn counted(interest: &Interest, sent: &Sent, heard: &BTreeMap<u16, i64>, now: Timestamp) -> Progress {
    let (owed_before, time) = (interest.owed_before(now), |number: &u32| minute((*number).into()));
    let silence = SignedDuration::from_mins(3) + interest.spec.max_delay.try_into().unwrap();
    let lately = interest.end().unwrap_or(now).min(now) - silence;
    let times = || sent.values().flatten().map(time);
    let backdated = |(node, numbers): (&u16, &BTreeSet<u32>)| {
        (i64::from(*numbers.first().unwrap())..heard[node]).filter(|&at| minute(at) < owed_before).count() as u64
    };
    Progress {
        readings: times().count() as u64,
        early: times().filter(|time| *time >= owed_before && interest.spec.aggregate.is_none()).count() as u64,
        backdated: sent.iter().map(backdated).sum(),
        nodes: sent.len() as u32,
        nodes_answering: sent.values().filter(|numbers| numbers.iter().any(|it| time(it) >= lately)).count() as u32,
        last_reading: times().max(),
    }
}

async fn progress_matches_the_readings_however_late_and_wherever_they_come(site: &Site) {
    let store = site.open().await;
    let other = match site.options("other") {
        options if options.database.is_some() => Store::open(options).await.unwrap(),
        _ => store.clone(),
    };
    let mut interests = Vec::new();
    for mut fields in [
        json!({"max_delay": "10m"}),
        json!({"max_delay": 0}),
        json!({"duration": "1230s"}),
        json!({"max_delay": "5m", "aggregate": "sum"}),
        json!({"name": "never answered"}),
    ] {
        (fields["attribute"], fields["interval"]) = ("light".into(), "60s".into());
        interests.push(store.post_json(fields).await);
    }
    let (mut rng, mut sent, mut heard) = (Rng::with_seed(1), vec![Sent::new(); interests.len()], BTreeMap::new());
    for at in (4..40).step_by(3) {
        let mut reports = Vec::new();
        for _ in 0..30 {
            // Nodes join as time goes by, and half of the readings are late.
            let (which, node) = (rng.usize(..4), 40_000 + rng.u16(..at as u16 / 4));
            let earliest = if rng.bool() { 0 } else { at - 2 };
            let number = rng.u32(earliest..=at);
            sent[which].entry(node).or_default().insert(number);
            heard.entry(node).or_insert(i64::from(at));
            reports.push(reading(&interests[which], node, number, 1.0));
        }
        let (gateway, received) = ([&store, &other][rng.usize(..2)], minute(at.into()));
        gateway.database.ingest(&[Arrival { received, reports }], None).await.unwrap();
        for now in [received, received + SignedDuration::from_secs(90)] {
            let found = store.coverage(&interests, now).await.unwrap().into_iter().map(|(progress, _)| progress);
            let expected = interests.iter().zip(&sent).map(|(interest, sent)| counted(interest, sent, &heard, now));
            assert_eq!(Vec::from_iter(found), Vec::from_iter(expected), "at {now}");
        }
    }
}

async fn retention_changes_no_figure(site: &Site) {
    let (store, month) = (site.open().await, minute(30 * 1440));
    let it = store.post("light", just_before(0)).await;
    let it = store.withdraw_interest(it.id, minute(10)).await.unwrap().unwrap();
    // Node 1 misses sample 5, and hears of the end only after sample 12.
    let numbers = (0..13).filter(|number| *number != 5);
    store.deliver(minute(13), numbers.map(|number| reading(&it, 1, number, 1.0))).await;
    let before = store.progress(&it, month).await.unwrap();
    assert_eq!((before.readings, before.early), (12, 3));

    store.database.prune(month).await.unwrap();
    assert_eq!(store.count("readings").await, 0);
    assert_eq!(store.progress(&it, month).await.unwrap(), before);
}
