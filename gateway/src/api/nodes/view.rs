//! A node, as answers show it.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use crate::domain::Node;
use crate::domain::coverage::{NodeState, status_period};
use crate::domain::power::{self, Battery};
use crate::outputs::view::{ByName, Id, Named, PositionView, Ratio, Time, tenths};

/// What it has not reported yet is null
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Node")]
pub(in crate::api) struct NodeView {
    id: Id,
    name: Option<String>,
    state: ByName<NodeState>,
    /// An operator's, or else the reported one
    position: Option<PositionView>,
    /// Its own, which alone decides whether it is in a region
    reported_position: Option<PositionView>,
    attributes: Vec<String>,
    failing_attributes: Vec<String>,
    first_seen: Time,
    last_seen: Time,
    /// The members below date from this time
    last_status: Option<Time>,
    battery: Option<Ratio>,
    sink: Option<Id>,
    parent: Option<Id>,
    hops: Option<u8>,
    /// Of the link to the parent
    link_quality: Option<Ratio>,
    uptime_s: Option<u32>,
    queued: Option<u16>,
    /// Its own samples lost to a full queue
    dropped: Option<u32>,
    /// Null for version 0.1.0, which does not tell
    version: Option<String>,
    /// Whether its radio is off between its slots
    sleeps: Option<bool>,
    /// How often it listens, if it keeps timed slots
    listen_period_s: Option<f64>,
    /// How often it reports on itself; it is silent after three times that
    status_period_s: u64,
    /// Its mean current by its own account; null once that status is overdue
    current_ua: Option<f64>,
    /// How long its battery lasts at that current
    battery_days: Option<f64>,
}

impl NodeView {
    pub(in crate::api) fn of(node: &Node, now: Timestamp) -> Self {
        let health = node.health.as_ref();
        Self {
            id: node.id.into(),
            name: node.name.clone(),
            state: ByName(NodeState::of(node, now)),
            position: node.position.map(PositionView::from),
            reported_position: node.reported_position.map(PositionView::from),
            attributes: node.attributes.clone(),
            failing_attributes: node.failing_attributes.clone(),
            // A node may have been first heard through a report that a relay held.
            first_seen: Time(node.first_seen.min(node.last_seen)),
            last_seen: Time(node.last_seen),
            last_status: health.map(|health| Time(health.time)),
            battery: health.and_then(|health| health.battery).map(Ratio::of_percent),
            sink: health.map(|health| health.sink.into()),
            parent: health.and_then(|health| health.parent()).map(Id::from),
            hops: node.hops,
            link_quality: health.and_then(|health| health.links.first()).map(|link| Ratio::of_percent(link.quality)),
            uptime_s: health.map(|health| health.uptime_s),
            queued: health.map(|health| health.queued),
            dropped: health.map(|health| health.dropped),
            version: health.and_then(|health| health.version.clone()),
            sleeps: health.and_then(|health| health.power).map(|power| power.sleeps),
            listen_period_s: node.power().listen_period.map(|period| f64::from(period.as_millis()) / 1000.0),
            status_period_s: status_period(node).as_secs(),
            current_ua: power::current_ua(node, now),
            battery_days: Battery::of(node, now).map(|battery| tenths(battery.days_left())),
        }
    }
}

impl Named for NodeState {
    const CHOICES: &[Self] = &Self::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}
