use catchment_protocol::{Aggregate, InterestTag, Status};

use super::{aggregates::partial, site::*};
use crate::domain::set_aside::{Cause, Replay};
use crate::domain::{Interest, Report};
use crate::store::{Store, StoreOptions};

run_on!(sqlite, postgres: [
    a_replay_stores_once_what_has_lost_its_cause,
    a_date_in_the_future_is_trusted_only_on_request,
    what_is_set_aside_makes_no_node,
    nodes_beyond_the_limit_lose_nothing,
]);

async fn replay(store: &Store, cause: Option<Cause>) -> (u64, u64) {
    let Replay { replayed, kept, next } = store.replay_set_aside(cause, None).await.unwrap();
    // A loaded machine may need several calls.
    let (mut total, mut next) = ((replayed, kept), next);
    while next.is_some() {
        let part = store.replay_set_aside(cause, next).await.unwrap();
        (total, next) = ((total.0 + part.replayed, total.1 + part.kept), part.next);
    }
    total
}

fn unknown(interest: &Interest) -> Interest {
    Interest { tag: InterestTag(!interest.tag.0), ..interest.clone() }
}

async fn a_replay_stores_once_what_has_lost_its_cause(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let lost = unknown(&it);
    let readings = |numbers: std::ops::Range<u32>| numbers.map(|k| reading(&lost, 1, k, 1.5));
    store.deliver(minute(1200), readings(0..1200).chain(readings(9000..9001)).chain([Report::Unknown(vec![1])])).await;
    assert_eq!(replay(&store, None).await, (0, 1202));
    assert_eq!(store.health().ingest.rising, [(Cause::UnknownInterest, 1201), (Cause::UnknownForm, 1)].into());

    store.sql(&format!("UPDATE interests SET tag = {}", lost.tag.0)).await;
    store.deliver(minute(1200), readings(0..100)).await;
    assert_eq!(replay(&store, Some(Cause::UnknownForm)).await, (0, 1));
    assert_eq!(replay(&store, None).await, (1200, 2));
    assert_eq!(replay(&store, None).await, (0, 2));
    let counted = store.progress(&it, minute(1200)).await.unwrap().readings;
    assert_eq!((store.count("readings").await, counted, store.feed_head().await.unwrap()), (1200, 1200, 1200));
    assert_eq!(store.health().ingest.rising, [(Cause::UnknownForm, 1)].into());
    let first = store.set_aside(None, None, 1).await.unwrap();
    assert_eq!((first.items[0].reason.as_str(), first.items[0].time), ("time in the future", Some(minute(9000))));
    assert_eq!(store.set_aside(None, first.next, 1).await.unwrap().items[0].reason, "unknown form");
}

async fn a_date_in_the_future_is_trusted_only_on_request(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    // The second is due in two centuries.
    store.deliver(minute(0), [reading(&it, 1, 3000, 1.0), reading(&it, 1, 100_000_000, 2.0)]).await;
    assert_eq!(replay(&store, None).await, (0, 2));
    assert_eq!(replay(&store, Some(Cause::InTheFuture)).await, (1, 1));
    assert_eq!(Vec::from_iter(store.all_readings().await.iter().map(|it| it.time)), [minute(3000)]);
}

async fn what_is_set_aside_makes_no_node(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let mut pruned = spec("rain");
    pruned.aggregate = Some(Aggregate::Sum);
    let pruned = store.create_interest(pruned, None, just_before(0)).await.unwrap();
    store.sql(&format!("UPDATE interests SET kept_from = start_time WHERE id = {}", pruned.id)).await;
    let later = match store.database.sqlite() {
        Some(_) => "kept_from + 1",
        None => "kept_from + interval '1 ms'",
    };
    store.sql(&format!("UPDATE interests SET kept_from = {later}")).await;
    let nodes = Vec::from_iter(0..1024);
    let aggregates = [&unknown(&it), &it, &pruned].map(|interest| partial(interest, 0, &nodes));
    store
        .deliver(
            minute(1),
            aggregates.into_iter().chain([reading(&unknown(&it), 1, 0, 1.0), reading(&it, 2, 9000, 1.0)]),
        )
        .await;
    let causes = [(Cause::UnknownInterest, 2), (Cause::InTheFuture, 1), (Cause::WrongAggregate, 1), (Cause::TooOld, 1)];
    assert_eq!((store.health().ingest.rising, store.count("nodes").await), (causes.into(), 0));
}

async fn nodes_beyond_the_limit_lose_nothing(site: &Site) {
    let store = Store::open(StoreOptions { max_nodes: 3, ..site.options("data") }).await.unwrap();
    let it = store.post("light", just_before(0)).await;
    let status = |node| Report::Status(Status::new(id(node), id(900), 1, []), None);
    store.deliver(minute(1), [reading(&it, 8, 0, 1.0), reading(&it, 9, 0, 1.0)]).await;
    assert_eq!(store.health().ingest.node_limit_fault, None);
    store.deliver(minute(2), (1..10).map(|node| reading(&it, node, 1, 1.0)).chain([status(5), status(9)])).await;
    let listed = async |store: &Store| {
        Vec::from_iter(store.nodes().await.unwrap().iter().map(|node| (node.id.get(), node.health.is_some())))
    };
    assert_eq!(listed(&store).await, [(1, false), (8, false), (9, true)]);
    assert_eq!((store.all_readings().await.len(), store.health().set_aside), (11, 1));
    assert!(store.health().ingest.node_limit_fault.unwrap().contains("--max-nodes"));
    store.close().await;

    let store = site.open().await;
    assert_eq!(replay(&store, Some(Cause::TooManyNodes)).await, (1, 0));
    assert_eq!(listed(&store).await, [(1, false), (5, true), (8, false), (9, true)]);
}
