use catchment_protocol::{self as protocol, Attribute, Position, Profile, Status};

use super::site::*;
use crate::domain::{Health, NeighbourLink, NodeChange, Report, power::Power};

run_on!(sqlite, postgres: [
    an_old_status_does_not_replace_a_new_one,
    a_profile_comes_together_from_its_pages,
    what_an_operator_notes_outlasts_reports,
]);

const HERE: Position = Position { x_cm: -150, y_cm: 2000 };

fn status(parent: u16, hops: u8) -> Report {
    status_at(u32::MAX, parent, hops)
}

fn status_at(uptime_s: u32, parent: u16, hops: u8) -> Report {
    let mut status = Status::new(id(7), id(65_000), hops, [protocol::Link { to: id(parent), quality: 90 }]);
    (status.battery, status.uptime_s, status.dropped) = (Some(55), uptime_s, 4);
    (status.queued, status.failing_sensors) = (u16::MAX, 0b10);
    Report::Status(status, None)
}

fn page(names: &[&str], first: usize) -> Report {
    let sensors: Vec<Attribute> = names.iter().map(|name| name.parse().unwrap()).collect();
    protocol::Report::Profile(Profile::page(id(7), Some(HERE), &sensors, first).unwrap()).into()
}

async fn an_old_status_does_not_replace_a_new_one(site: &Site) {
    let store = site.open().await;
    for (at, parent, hops) in [(0, 1, 2), (10, 3, 4), (5, 5, 6)] {
        store.deliver(minute(at.into()), [status_at(u32::MAX - 60 * (10 - at), parent, hops)]).await;
    }
    let node = store.node(id(7)).await.unwrap().unwrap();
    assert_eq!((node.first_seen, node.last_seen, node.hops), (minute(0), minute(10), Some(4)));
    let expected = Health {
        time: minute(10),
        sink: id(65_000),
        battery: Some(55),
        uptime_s: u32::MAX,
        dropped: 4,
        queued: u16::MAX,
        links: vec![NeighbourLink { to: id(3), quality: 90 }],
        version: None,
        power: Some(Power::default()),
        overheard: None,
    };
    assert_eq!(node.health, Some(expected));

    let it = store.post("light", just_before(0)).await;
    store.deliver(minute(11), [reading(&it, 7, 11, 1.0)]).await;
    assert_eq!(store.node(id(7)).await.unwrap().unwrap().hops, Some(4), "one reading's way is not the route");
}

async fn a_profile_comes_together_from_its_pages(site: &Site) {
    let store = site.open().await;
    let names = ["a name that fills its page alone", "a name that fills the next page"];
    store.deliver(minute(0), [status(1, 2), page(&names, 1)]).await;
    assert_eq!(store.nodes().await.unwrap()[0].attributes, names[1..]);
    store.deliver(minute(1), [page(&names, 0)]).await;
    let node = store.nodes().await.unwrap().remove(0);
    assert_eq!(node.attributes, names);
    assert_eq!(node.failing_attributes, names[1..]);
    assert_eq!((node.position, node.hops), (Some(HERE), Some(2)));
    store.deliver(minute(2), [page(&["light"], 0)]).await;
    assert_eq!(store.nodes().await.unwrap()[0].attributes, ["light"]);
}

async fn what_an_operator_notes_outlasts_reports(site: &Site) {
    let store = site.open().await;
    let there = Position { x_cm: 1, y_cm: 2 };
    let note = NodeChange { name: Some(Some("the o'clock {rows}".into())), position: Some(Some(there)) };
    assert_eq!(store.change_node(id(7), note.clone()).await, Ok(None));
    store.deliver(minute(0), [status(1, 2)]).await;
    store.change_node(id(7), note.clone()).await.unwrap();
    store.deliver(minute(1), [page(&["light"], 0)]).await;
    assert_eq!(store.node(id(7)).await.unwrap().unwrap().position, Some(there));
    let node = store.change_node(id(7), NodeChange { name: None, position: Some(None) }).await.unwrap().unwrap();
    assert_eq!((Some(node.name), node.position), (note.name, Some(HERE)));
}
