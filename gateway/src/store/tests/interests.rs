use std::time::Duration;

use catchment_protocol::MAX_INTERESTS;
use futures_util::future::join_all;
use jiff::Timestamp;

use super::site::*;
use crate::domain::{Idempotency, InterestChange, InterestState, LatestFilter, Progress};
use crate::store::{Store, StoreError, StoreOptions};

run_on!(sqlite, postgres: [
    an_interest_survives_a_restart,
    racing_requests_cannot_overfill_the_caches,
    a_repeated_request_makes_one_interest,
    only_a_live_interest_changes_its_duration,
    expiry_shows_without_a_write,
    progress_counts_each_reading_once,
    networks_do_not_see_each_other,
    an_unreadable_interest_stops_no_other,
]);

fn lasting(seconds: u64) -> InterestChange {
    InterestChange { duration: Some(Some(Duration::from_secs(seconds))), ..InterestChange::default() }
}

async fn an_interest_survives_a_restart(site: &Site) {
    let store = site.open().await;
    let interest = store.post("x'); DROP TABLE nodes; -- $1 ?", just_before(0)).await;
    assert_eq!(interest.start, minute(0));
    assert_eq!(*store.live_interests().borrow(), std::slice::from_ref(&interest));
    store.close().await;

    let store = site.open().await;
    assert_eq!(*store.live_interests().borrow(), std::slice::from_ref(&interest));
    assert_eq!(store.interest(interest.id).await, Ok(Some(interest)));
    assert_eq!(store.interest(i64::MAX).await, Ok(None));
}

async fn racing_requests_cannot_overfill_the_caches(site: &Site) {
    let store = site.open().await;
    let other = match site.options("other") {
        options if options.database.is_some() => Store::open(options).await.unwrap(),
        _ => store.clone(),
    };
    let racers = [&store, &other].into_iter().cycle().take(MAX_INTERESTS + 6);
    let outcomes = join_all(racers.map(|store| store.create_interest(spec("light"), None, minute(0)))).await;
    let errors: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
    assert_eq!(errors, vec![StoreError::TooManyInterests; 6]);

    let first = store.interests(None, 10).await.unwrap();
    let rest = store.interests(first.next, 10).await.unwrap();
    assert_eq!((first.items.len(), rest.items.len(), rest.next), (10, MAX_INTERESTS - 10, None));

    store.withdraw_interest(first.items[0].id, minute(1)).await.unwrap();
    let newest = store.post("light", minute(1)).await;
    until("the other gateway knows it", || other.live_interests().borrow().contains(&newest)).await;
}

async fn a_repeated_request_makes_one_interest(site: &Site) {
    let store = site.open().await;
    let post = |fingerprint: &str, at| {
        let request = Idempotency { key: "k".into(), fingerprint: fingerprint.into() };
        store.create_interest(spec("light"), Some(request), minute(at))
    };
    let (first, second) = tokio::join!(post("a", 0), post("a", 1));
    assert_eq!(first.unwrap(), second.unwrap());
    assert_eq!(post("b", 2).await, Err(StoreError::KeyReused));
    assert_eq!(store.interests(None, 10).await.unwrap().items.len(), 1);
}

async fn only_a_live_interest_changes_its_duration(site: &Site) {
    let store = site.open().await;
    let (short, long) = (store.post("light", just_before(0)).await.id, store.post("light", minute(0)).await.id);
    let changed = store.change_interest(short, lasting(120), minute(1)).await.unwrap().unwrap();
    assert_eq!(changed.end(), Some(minute(2)));
    assert_eq!(store.change_interest(short, lasting(600), minute(2)).await, Err(StoreError::Ended));
    let expired = store.withdraw_interest(short, minute(3)).await.unwrap().unwrap();
    assert_eq!(expired.state(minute(3)), InterestState::Expired);
    assert!(matches!(store.change_interest(long, lasting(0), minute(1)).await, Err(StoreError::Refused(_))));

    for at in [4, 5] {
        assert_eq!(store.withdraw_interest(long, minute(at)).await.unwrap().unwrap().withdrawn, Some(minute(4)));
    }
    assert_eq!(*store.live_interests().borrow(), []);
    let rename = InterestChange { name: Some(Some("north wing".into())), ..InterestChange::default() };
    store.change_interest(long, rename, minute(6)).await.unwrap();
    assert_eq!(store.interest(long).await.unwrap().unwrap().spec.name.as_deref(), Some("north wing"));
    assert_eq!(store.withdraw_interest(999, minute(6)).await, Ok(None));
}

async fn expiry_shows_without_a_write(site: &Site) {
    let store = site.open().await;
    let mut brief = spec("light");
    brief.duration = Some(Duration::from_millis(1));
    let interest = store.create_interest(brief, None, Timestamp::now()).await.unwrap();
    until("it expires", || store.live_interests().borrow().is_empty()).await;
    assert_eq!(interest.state(Timestamp::now()), InterestState::Expired);
}

async fn progress_counts_each_reading_once(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    assert_eq!(store.progress(&it, minute(0)).await, Ok(Progress::default()));
    for _ in 0..2 {
        store.deliver(minute(20), [reading(&it, 1, 20, 1.0), reading(&it, 1, 0, 1.0), reading(&it, 2, 1, 1.0)]).await;
    }
    store.deliver(minute(20), [reading(&it, 1, 5, 1.0)]).await;
    // Both were first heard at minute 20, with readings from minutes 0 and 1.
    let (backdated, last_reading) = (20 + 19, Some(minute(20)));
    let expected = Progress { readings: 4, early: 1, backdated, nodes: 2, nodes_answering: 1, last_reading };
    assert_eq!(store.progress(&it, minute(21)).await, Ok(expected));
    assert_eq!(store.progress(&it, minute(22)).await.unwrap().early, 0);
}

async fn networks_do_not_see_each_other(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    store.deliver(minute(0), [reading(&it, 1, 0, 1.0)]).await;
    store.close().await;

    let other = Store::open(StoreOptions { network: "orchard".into(), ..site.options("data") }).await.unwrap();
    assert_eq!(*other.live_interests().borrow(), []);
    assert_eq!(other.interest(it.id).await, Ok(None));
    assert_eq!(other.withdraw_interest(it.id, minute(1)).await, Ok(None));
    assert_eq!((other.all_readings().await, other.nodes().await.unwrap()), (vec![], vec![]));
    for interest in [None, Some(it.id)] {
        assert_eq!(other.latest(&LatestFilter { interest, ..LatestFilter::default() }).await, Ok(vec![]));
    }
}

async fn an_unreadable_interest_stops_no_other(site: &Site) {
    let store = site.open().await;
    let mut posted = Vec::new();
    for spec in [
        r#"{"attribute":"light","interval":"1m","later":true}"#,
        "not JSON",
        r#"{"attribute":"light","interval":"1m","later":null}"#,
    ] {
        let interest = store.post("light", just_before(0)).await;
        store.deliver(minute(0), [reading(&interest, 1, 0, 1.0)]).await;
        store.sql(&format!("UPDATE interests SET spec = '{spec}' WHERE id = {}", interest.id)).await;
        posted.push(interest);
    }
    store.close().await;

    let store = site.open().await;
    assert_eq!(*store.live_interests().borrow(), posted[2..]);
    store.deliver(minute(1), posted.iter().map(|interest| reading(interest, 1, 1, 2.0))).await;
    assert_eq!(store.all_readings().await.len(), 3 + 1);
    assert_eq!(store.count("set_aside WHERE reason = 'unreadable interest' AND value = 2").await, 2);
    let health = store.health();
    assert_eq!((health.unreadable_interests, health.database_fault, health.intake_fault), (2, None, None));

    let first = store.interests(None, 2).await.unwrap();
    assert_eq!((first.items, first.next), (vec![], Some(posted[1].id)));
    assert_eq!(store.interests(first.next, 2).await.unwrap().items, posted[2..]);
    assert!(store.interest(posted[0].id).await.unwrap_err().to_string().contains("later: unknown field"));

    for _ in posted.len()..MAX_INTERESTS {
        store.post("light", minute(1)).await;
    }
    assert_eq!(store.create_interest(spec("light"), None, minute(1)).await, Err(StoreError::TooManyInterests));
}
