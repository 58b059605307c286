//! Home Assistant's discovery messages: a device for each node, with an entity for each of its sensors.

use serde_json::{Value as Json, json};

use super::topics::Topics;
use crate::domain::{Node, plain_name};

/// A unit here, Home Assistant's spelling of it, and the device class that goes with it.
const CLASSES: [(&str, &str, &str); 8] = [
    ("Cel", "°C", "temperature"),
    ("%RH", "%", "humidity"),
    ("lx", "lx", "illuminance"),
    ("V", "V", "voltage"),
    ("Pa", "Pa", "pressure"),
    ("ppm", "ppm", "carbon_dioxide"),
    ("/100", "%", "moisture"),
    ("dB", "dB", "sound_pressure"),
];

/// The topic and the payload that announce a sensor, unless discovery is off.
pub(super) fn sensor(topics: &Topics, node: &Node, attribute: &str, unit: Option<&str>) -> Option<(String, String)> {
    let mut config = json!({
        "name": attribute,
        "state_topic": topics.latest(&node.id.to_string(), attribute),
        "value_template": "{{ value_json.value }}",
    });
    if let Some((_, unit, class)) = CLASSES.iter().find(|(ours, ..)| Some(*ours) == unit) {
        (config["unit_of_measurement"], config["device_class"]) = (json!(unit), json!(class));
    }
    entity(topics, node, &plain_name(attribute), config)
}

pub(super) fn battery(topics: &Topics, node: &Node) -> Option<(String, String)> {
    let config = json!({
        "name": "battery",
        "state_topic": topics.node(node.id),
        "value_template": "{{ (value_json.battery * 100) | round if value_json.battery is number else None }}",
        "unit_of_measurement": "%",
        "device_class": "battery",
        "entity_category": "diagnostic",
    });
    // This id cannot clash with a sensor's: in a plain name, only hex digits follow an underscore.
    entity(topics, node, "node_status_battery", config)
}

pub(super) fn battery_days(topics: &Topics, node: &Node) -> Option<(String, String)> {
    let config = json!({
        "name": "battery life",
        "state_topic": topics.node(node.id),
        "value_template": "{{ value_json.battery_days if value_json.battery_days is number else None }}",
        "unit_of_measurement": "d",
        "device_class": "duration",
        "entity_category": "diagnostic",
    });
    entity(topics, node, "node_status_battery_days", config)
}

fn entity(topics: &Topics, node: &Node, object: &str, mut config: Json) -> Option<(String, String)> {
    let device = format!("catchment-{}-{}", plain_name(&topics.network), node.id);
    let topic = format!("{}/sensor/{device}/{object}/config", topics.discovery.as_ref()?);
    let name = node.name.clone().unwrap_or_else(|| format!("Node {}", node.id));
    config["unique_id"] = format!("{device}/{object}").into();
    config["state_class"] = "measurement".into();
    config["availability"] =
        json!([{"topic": topics.gateway(true).topic}, {"topic": topics.node_availability(node.id)}]);
    config["availability_mode"] = "all".into();
    config["device"] = json!({"identifiers": [device], "name": name, "model": "Catchment node"});
    if let Some(version) = node.health.as_ref().and_then(|health| health.version.as_deref()) {
        config["device"]["sw_version"] = version.into();
    }
    config["origin"] = json!({"name": "Catchment", "sw_version": env!("CARGO_PKG_VERSION")});
    Some((topic, config.to_string()))
}
