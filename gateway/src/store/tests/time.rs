//! Reports that come late or are dated in the future, and the time from which the clock resumes.

use catchment_protocol::{self as protocol, Attribute, EdgeKind, InterestTag, Profile, Status, Structure};
use jiff::{SignedDuration, Timestamp};

use super::site::*;
use crate::domain::coverage::NodeState;
use crate::domain::{Envelope, LatestFilter, Report};
use crate::store::{Store, sql::params};

run_on!(sqlite, postgres: [
    held_reports_replace_no_newer_ones_even_after_a_restart,
    a_held_reading_does_not_make_its_node_look_alive,
    a_reading_from_the_future_is_not_the_latest_and_moves_no_clock,
    rows_that_a_wrong_clock_dated_give_way_to_new_ones,
    the_clock_resumes_after_the_last_sample_of_a_live_interest,
]);

const TAG: InterestTag = InterestTag(1);
const YEAR: SignedDuration = SignedDuration::from_hours(365 * 24);

fn in_minutes(minutes: i64) -> Timestamp {
    Timestamp::now() + SignedDuration::from_mins(minutes)
}

/// A node's status, profile and structure of one moment. All three tell `index`.
fn health(node: u16, index: u8) -> Vec<Report> {
    let mut status = Status::new(id(node), id(900), 2, []);
    (status.battery, status.uptime_s) = (Some(index), 3 + 300 * u32::from(index));
    let sensor: Attribute = format!("sensor{index}").parse().unwrap();
    let edge = protocol::Edge { to: id(index.into()), kind: EdgeKind::Parent, share: 100 };
    let reports = [
        protocol::Report::Status(status),
        protocol::Report::Profile(Profile::page(id(node), None, &[sensor], 0).unwrap()),
        protocol::Report::Structure(Structure::new(id(node), TAG, [edge])),
    ];
    let envelope = |sequence: u32| Some(Envelope { number: sequence % 8192 * 2, hops: 2 });
    reports
        .into_iter()
        .zip(8180 + 3 * u32::from(index)..)
        .map(|(it, at)| Report::from(it).within(envelope(at)))
        .collect()
}

async fn assert_newest(store: &Store, node: u16, index: u8) {
    let known = store.node(id(node)).await.unwrap().unwrap();
    assert_eq!((known.health.unwrap().battery, known.attributes), (Some(index), vec![format!("sensor{index}")]));
    assert_eq!(store.structures(TAG, None).await.unwrap().items[0].edges[0].to, u16::from(index));
}

async fn latest_values(store: &Store, interest: Option<i64>) -> Vec<f64> {
    let latest = store.latest(&LatestFilter { interest, ..LatestFilter::default() }).await.unwrap();
    latest.iter().map(|reading| reading.value).collect()
}

async fn held_reports_replace_no_newer_ones_even_after_a_restart(site: &Site) {
    let store = site.open().await;
    store.deliver(minute(0), health(7, 0)).await;
    store.deliver(minute(500), [health(7, 9), health(7, 1)].concat()).await;
    store.close().await;
    let store = site.open().await;
    store.deliver(minute(501), (2..9).flat_map(|index| health(7, index))).await;
    assert_newest(&store, 7, 9).await;
    let node = store.node(id(7)).await.unwrap().unwrap();
    assert_eq!(NodeState::of(&node, minute(501)), NodeState::Silent);
}

async fn a_held_reading_does_not_make_its_node_look_alive(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", just_before(0)).await;
    let Report::Reading(mut own) = reading(&it, 8, 1, 1.0) else { unreachable!() };
    own.hops = 1;
    store.deliver(minute(500), [reading(&it, 7, 1, 1.0), Report::Reading(own), reading(&it, 9, 499, 1.0)]).await;
    let seen: Vec<_> = store.nodes().await.unwrap().iter().map(|node| node.last_seen).collect();
    assert!(seen[0] < minute(10) && seen[1..] == [minute(500); 2], "{seen:?}");
}

async fn a_reading_from_the_future_is_not_the_latest_and_moves_no_clock(site: &Site) {
    let store = site.open().await;
    let it = store.post("light", in_minutes(-60)).await;
    let future = 23 * 60;
    store
        .deliver(in_minutes(0), [reading(&it, 7, 5, 1.0), reading(&it, 7, future, 2.0), reading(&it, 8, future, 3.0)])
        .await;
    assert_eq!((latest_values(&store, None).await, latest_values(&store, Some(it.id)).await), (vec![1.0], vec![1.0]));
    assert_eq!(store.progress(&it, in_minutes(0)).await.unwrap().nodes_answering, 0);
    store.deliver(in_minutes(0), [reading(&it, 7, 59, 4.0)]).await;
    assert_eq!(latest_values(&store, None).await, [4.0]);
    let progress = store.progress(&it, in_minutes(0)).await.unwrap();
    assert!(progress.nodes_answering == 1 && progress.last_reading < Some(in_minutes(0)), "{progress:?}");
    store.close().await;
    assert!(site.open().await.clock().now() < in_minutes(1));
}

async fn rows_that_a_wrong_clock_dated_give_way_to_new_ones(site: &Site) {
    let store = site.open().await;
    let old = store.post("light", in_minutes(-60)).await;
    let next_year = YEAR.as_mins() as u32 + 60;
    store.deliver(in_minutes(-59), [reading(&old, 7, 0, 1.0), reading(&old, 8, 0, 1.0)]).await;
    store.deliver(in_minutes(0) + YEAR, [7, 8].map(|node| reading(&old, node, next_year, 2.0))).await;
    store.deliver(in_minutes(0), [health(7, 50), health(9, 50)].concat()).await;
    store.withdraw_interest(old.id, in_minutes(0) + YEAR).await.unwrap();
    // What version 0.1.0 leaves.
    let mut session = store.database.write().await.unwrap();
    for sql in [
        "UPDATE nodes SET last_seen = $1",
        "UPDATE nodes SET status_time = $1, profile_time = $1, first_seen = $1 WHERE id <> 8",
        "UPDATE structures SET time = $1",
    ] {
        session.run(sql, params![in_minutes(0) + YEAR]).await.unwrap();
    }
    session.run("DELETE FROM node_timelines", []).await.unwrap();
    session.commit().await.unwrap();
    assert_eq!(store.structures(TAG, None).await.unwrap().items, []);

    let new = store.post("light", in_minutes(-1)).await;
    store.deliver(in_minutes(0), [health(7, 1), vec![reading(&new, 7, 0, 3.0)]].concat()).await;
    store.close().await;
    let store = site.open().await;
    assert!(store.clock().now() < in_minutes(1));
    assert_newest(&store, 7, 1).await;
    assert_eq!(latest_values(&store, None).await, [3.0, 1.0]);
    assert_eq!((store.count("latest WHERE value = 3").await, store.count("readings").await), (1, 5));
    let nodes = store.nodes().await.unwrap();
    let states: Vec<_> = nodes.iter().map(|node| NodeState::of(node, in_minutes(0))).collect();
    assert_eq!(states, [NodeState::Online, NodeState::Silent, NodeState::Silent]);
    assert!(nodes[1].last_seen < in_minutes(-58) && nodes.iter().all(|node| node.first_seen < in_minutes(1)));
}

async fn the_clock_resumes_after_the_last_sample_of_a_live_interest(site: &Site) {
    // What an earlier run left, whose clock was ahead of this one's.
    let store = site.open().await;
    let it = store.post("light", in_minutes(60)).await;
    store.close().await;
    let store = site.open().await;
    assert!(store.clock().now() > in_minutes(59));
    let due = it.start + SignedDuration::from_hours(5);
    store.clock().resume([due]);
    store.deliver(due, [reading(&it, 7, 300, 1.0)]).await;
    store.close().await;

    let store = site.open().await;
    let now = store.clock().now();
    assert!(due <= now && now < due + SignedDuration::from_mins(5), "{now}");
    assert!(store.clock().health().fault.is_some());
    store.withdraw_interest(it.id, now).await.unwrap();
    store.close().await;
    assert!(site.open().await.clock().now() < in_minutes(1));
}
