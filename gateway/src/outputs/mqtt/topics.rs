//! What is published where. `docs/reference/mqtt.md` lists the topics.

use std::collections::{BTreeMap, HashMap};

use catchment_protocol::NodeId;
use jiff::Timestamp;
use serde_json::json;

use super::client::Message;
use super::{BrokerUrl, discovery};
use crate::domain::clock::horizon;
use crate::domain::coverage::NodeState;
use crate::domain::power::Battery;
use crate::domain::{Node, Reading, plain_name};
use crate::outputs::view::{Ratio, ReadingView, json_text};

pub(super) struct Topics {
    pub network: String,
    root: String,
    pub discovery: Option<String>,
}

/// What one connection has had the broker retain, so that only changes are sent.
#[derive(Default)]
pub(super) struct Retained {
    payloads: HashMap<String, String>,
    newest: HashMap<String, Timestamp>,
    /// Each node's attributes that have a reading, with their units.
    sensors: BTreeMap<NodeId, BTreeMap<String, Option<String>>>,
}

impl Topics {
    pub(super) fn new(url: &BrokerUrl, network: &str) -> Self {
        let root = format!("{}/{}", url.prefix, plain_name(network));
        Self { network: network.to_owned(), root, discovery: url.discovery.clone() }
    }

    pub(super) fn gateway(&self, is_online: bool) -> Message {
        Message { topic: format!("{}/availability", self.root), payload: word(is_online), retain: true }
    }

    pub(super) fn reading(&self, reading: &Reading) -> Message {
        let topic = self.series("readings", &source(reading), &reading.attribute);
        Message { topic, payload: self.payload(reading), retain: false }
    }

    pub(super) fn latest(&self, source: &str, attribute: &str) -> String {
        self.series("latest", source, attribute)
    }

    pub(super) fn node(&self, id: NodeId) -> String {
        format!("{}/nodes/{id}", self.root)
    }

    pub(super) fn node_availability(&self, id: NodeId) -> String {
        format!("{}/availability", self.node(id))
    }

    fn payload(&self, reading: &Reading) -> String {
        json_text(&ReadingView::of(reading, &self.network))
    }

    fn series(&self, kind: &str, source: &str, attribute: &str) -> String {
        format!("{}/{kind}/{source}/{}", self.root, plain_name(&attribute.to_ascii_lowercase()))
    }
}

impl Retained {
    /// The newest of these for each topic. A late reading never takes the place of a newer one, and one that is
    /// dated in the future takes or keeps no place.
    pub(super) fn latest<'a>(
        &mut self,
        topics: &Topics,
        readings: impl Iterator<Item = &'a Reading>,
        now: Timestamp,
    ) -> Vec<Message> {
        let (mut newer, horizon) = (BTreeMap::new(), horizon(now));
        for reading in readings.filter(|reading| reading.time <= horizon) {
            let topic = topics.latest(&source(reading), &reading.attribute);
            let newest = self.newest.entry(topic.clone()).or_insert(reading.time);
            if reading.time >= *newest || *newest > horizon {
                *newest = reading.time;
                newer.insert(topic, reading);
            }
        }
        for (node, reading) in newer.values().filter_map(|reading| Some((reading.node?, reading))) {
            self.sensors.entry(node).or_default().insert(reading.attribute.to_ascii_lowercase(), reading.unit.clone());
        }
        self.changed(newer.into_iter().map(|(topic, reading)| (topic, topics.payload(reading))))
    }

    pub(super) fn nodes(&mut self, topics: &Topics, nodes: &[Node], now: Timestamp) -> Vec<Message> {
        let mut messages = Vec::new();
        for node in nodes {
            let battery = node.health.as_ref().and_then(|health| health.battery).map(Ratio::of_percent);
            let days = Battery::of(node, now).map(|battery| battery.days_left() as u64);
            let state = json!({"id": node.id.get(), "name": node.name, "battery": battery, "battery_days": days});
            let mut wanted = vec![
                (topics.node(node.id), state.to_string()),
                (topics.node_availability(node.id), word(NodeState::of(node, now) == NodeState::Online)),
            ];
            for (attribute, unit) in self.sensors.get(&node.id).into_iter().flatten() {
                wanted.extend(discovery::sensor(topics, node, attribute, unit.as_deref()));
            }
            wanted.extend(battery.and_then(|_| discovery::battery(topics, node)));
            wanted.extend(days.and_then(|_| discovery::battery_days(topics, node)));
            messages.extend(self.changed(wanted.into_iter()));
        }
        messages
    }

    fn changed(&mut self, wanted: impl Iterator<Item = (String, String)>) -> Vec<Message> {
        wanted
            .filter(|(topic, payload)| self.payloads.insert(topic.clone(), payload.clone()).as_ref() != Some(payload))
            .map(|(topic, payload)| Message { topic, payload, retain: true })
            .collect()
    }
}

fn source(reading: &Reading) -> String {
    reading.node.map_or_else(|| format!("interest-{}", reading.interest), |node| node.to_string())
}

fn word(is_online: bool) -> String {
    if is_online { "online" } else { "offline" }.to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::testing::{minute, sleeper};

    #[test]
    fn a_sleeping_node_stays_available_between_its_statuses_and_has_its_days_left_until_it_is_silent() {
        let (topics, mut retained) = (Topics::new(&"localhost".parse().unwrap(), "farm"), Retained::default());
        let mut published = |now| {
            let messages = retained.nodes(&topics, &[sleeper(7, 0, 0)], minute(now));
            messages.into_iter().map(|message| message.payload).collect::<Vec<_>>()
        };
        let first = published(0);
        assert!(first[0].contains(r#""battery_days":4583"#) && first[1] == "online", "{first:?}");
        assert_eq!(published(90), [""; 0]);
        let last = published(91);
        assert!(last[0].contains(r#""battery_days":null"#) && last[1] == "offline", "{last:?}");
    }

    #[test]
    fn names_stay_one_level_and_a_late_reading_is_not_the_latest() {
        let topics = Topics::new(&"localhost".parse().unwrap(), "barn/#");
        let at = |second| Reading {
            time: Timestamp::from_second(second).unwrap(),
            interest: 1,
            node: NodeId::new(7),
            attribute: "pH+".into(),
            value: 6.5,
            unit: None,
            hops: Some(1),
            count: None,
        };
        assert_eq!(topics.reading(&at(0)).topic, "catchment/barn_2f_23/readings/7/ph_2b");
        let mut retained = Retained::default();
        let first = retained.latest(&topics, [at(10), at(30), at(900), at(20)].iter(), at(30).time);
        assert_eq!((first.len(), &first[0].payload), (1, &topics.reading(&at(30)).payload));
        assert_eq!(retained.latest(&topics, [at(25)].iter(), at(30).time), []);
        assert_eq!(retained.latest(&topics, [at(5)].iter(), at(5).time).len(), 1, "the clock was ahead");
    }
}
