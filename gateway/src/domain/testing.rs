//! Nodes for tests.

use std::time::Duration;

use catchment_protocol::{ListenPeriod, NodeId};
use jiff::Timestamp;

use super::{Health, NeighbourLink, Node, power::Power};

pub(crate) fn id(node: u16) -> NodeId {
    NodeId::new(node).unwrap()
}

pub(crate) fn minute(minutes: i64) -> Timestamp {
    Timestamp::from_second(60 * minutes).unwrap()
}

/// A node of version 0.1.0 that senses light, and was last heard in this minute.
pub(crate) fn node(own: u16, parent: u16, heard: i64) -> Node {
    let health = Health {
        time: minute(heard),
        sink: id(0),
        battery: None,
        uptime_s: 0,
        dropped: 0,
        queued: 0,
        links: vec![NeighbourLink { to: id(parent), quality: 100 }],
        version: None,
        power: Some(Power::default()),
        overheard: None,
    };
    Node {
        id: id(own),
        name: None,
        position: None,
        reported_position: None,
        first_seen: minute(0),
        last_seen: minute(heard),
        hops: None,
        attributes: vec!["light".into()],
        failing_attributes: Vec::new(),
        health: Some(health),
    }
}

/// Like [`node`], but asleep, and drawing 13 µA from a full battery.
pub(crate) fn sleeper(own: u16, parent: u16, heard: i64) -> Node {
    let power = Power {
        sleeps: true,
        keeps_slots: true,
        listen_period: Some(ListenPeriod::DEFAULT),
        status_period: Some(Duration::from_secs(30 * 60)),
        current_ua: Some(13.0),
        capacity_mah: Some(2200),
    };
    let awake = node(own, parent, heard);
    Node { health: awake.health.clone().map(|it| Health { battery: Some(100), power: Some(power), ..it }), ..awake }
}
