use std::time::Duration;

use catchment_protocol::{Link, ListenPeriod, Status, Version};

use super::site::*;
use crate::domain::coverage::NodeState;
use crate::domain::{Envelope, Overheard, Report, power::Power};

run_on!(sqlite, postgres: [
    what_a_sleeper_tells_is_kept_until_an_older_gateway_stores_a_newer_status,
    readings_are_owed_later_once_a_node_sleeps,
    no_sample_is_owed_from_before_an_interest_can_have_reached_a_sleeper,
    the_backlog_of_a_week_is_counted_and_leaves_the_newest_status_in_place,
]);

const PERIOD_MINUTES: u32 = 30;

/// The status that node 7, a neighbour of the sink, makes after this many periods. Its current tells which it is.
fn status(periods: u32, stranded: Option<u16>) -> Report {
    let mut status = Status::new(id(7), id(0), 1, [Link { to: id(0), quality: 90 }]);
    (status.battery, status.uptime_s) = (Some(80), 60 + periods * PERIOD_MINUTES * 60);
    (status.version, status.sleeps, status.keeps_slots) = (Some(Version::from_parts([1, 4, 2])), true, true);
    (status.listen_period, status.period_minutes) = (Some(ListenPeriod::DEFAULT), Some(PERIOD_MINUTES as u8));
    (status.current_tenths_ua, status.capacity_mah) = (Some(10 * periods), Some(2200));
    status.stranded = stranded.map(id);
    Report::Status(status, Some(Envelope { number: periods << 1, hops: 1 }))
}

async fn what_a_sleeper_tells_is_kept_until_an_older_gateway_stores_a_newer_status(site: &Site) {
    let store = site.open().await;
    store.deliver(minute(0), [status(0, Some(9))]).await;
    store.deliver(minute(30), [status(1, None)]).await;
    let health = store.node(id(7)).await.unwrap().unwrap().health.unwrap();
    let power = Power {
        sleeps: true,
        keeps_slots: true,
        listen_period: Some(ListenPeriod::DEFAULT),
        status_period: Some(Duration::from_secs(1800)),
        current_ua: Some(1.0),
        capacity_mah: Some(2200),
    };
    assert_eq!((health.version.as_deref(), health.power), (Some("1.4.2"), Some(power)));
    assert_eq!(health.overheard, Some(Overheard { node: id(9), time: minute(0) }));

    store.sql("UPDATE nodes SET status_time = first_seen").await;
    let health = store.node(id(7)).await.unwrap().unwrap().health.unwrap();
    assert_eq!((health.version, health.power, store.sleep_delay().await), (None, None, Ok(None)));
}

async fn readings_are_owed_later_once_a_node_sleeps(site: &Site) {
    let store = site.open().await;
    let interests = [store.post("light", just_before(0)).await];
    store.deliver(minute(0), [reading(&interests[0], 7, 0, 1.0)]).await;
    store.sql(r#"UPDATE nodes SET sensors = '["light"]'"#).await;
    let judged = async || {
        let (progress, coverage) = store.coverage(&interests, minute(5)).await.unwrap()[0];
        (coverage.expected, progress.nodes_answering)
    };
    assert_eq!(judged().await, (Some(4), 0));
    store.deliver(minute(0), [status(0, None)]).await;
    assert_eq!(judged().await, (Some(2), 1));
}

async fn no_sample_is_owed_from_before_an_interest_can_have_reached_a_sleeper(site: &Site) {
    let store = site.open().await;
    let interests = [store.post("light", just_before(0)).await];
    store.deliver(minute(-10), [status(0, None)]).await;
    store.sql(r#"UPDATE nodes SET sensors = '["light"]'"#).await;
    let counts = async || {
        let (_, coverage) = store.coverage(&interests, minute(9)).await.unwrap()[0];
        (coverage.received, coverage.expected)
    };
    assert_eq!(counts().await, (0, Some(4)), "samples 2 to 5");
    store.deliver(minute(6), [1, 2, 3, 5].map(|number| reading(&interests[0], 7, number, 1.0))).await;
    assert_eq!(counts().await, (4, Some(5)), "sample 1 does not make up for sample 4");
}

async fn the_backlog_of_a_week_is_counted_and_leaves_the_newest_status_in_place(site: &Site) {
    const WEEK: u32 = 7 * 24 * 60;
    const DAY: u32 = 24 * 60;
    let store = site.open().await;
    let interests = [store.post("light", just_before(0)).await];
    let sample = |number| reading(&interests[0], 7, number, 1.0);
    store.deliver(minute(0), [status(0, None), sample(0)]).await;
    store.sql(r#"UPDATE nodes SET sensors = '["light"]'"#).await;

    let (back, newest) = (i64::from(WEEK), WEEK / PERIOD_MINUTES);
    store.deliver(minute(back), [status(newest, None), sample(WEEK)]).await;
    for day in 0..7 {
        let numbers = (day * DAY).max(1)..(day + 1) * DAY;
        let statuses = numbers.clone().filter(|number| number % PERIOD_MINUTES == 0);
        let statuses = statuses.map(|number| status(number / PERIOD_MINUTES, None));
        store.deliver(minute(back + 1), statuses.chain(numbers.map(sample))).await;
        let node = store.node(id(7)).await.unwrap().unwrap();
        assert_eq!(node.power().current_ua, Some(newest.into()), "day {day}");
        assert_eq!(NodeState::of(&node, minute(back + 60)), NodeState::Online);
    }
    let (progress, coverage) = store.coverage(&interests, minute(back + 2)).await.unwrap()[0];
    let all = u64::from(WEEK) + 1;
    assert_eq!((coverage.received, coverage.expected, progress.last_reading), (all, Some(all), Some(minute(back))));
    assert_eq!((store.count("samples").await, store.count("set_aside").await), (all, 0));
}
