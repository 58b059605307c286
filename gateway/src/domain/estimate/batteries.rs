//! When the field's first battery ends, with a new interest and without it.

use std::collections::BTreeMap;

use catchment_input::InterestSpec;
use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::{Field, charge};
use crate::domain::power::Battery;
use crate::domain::{Interest, Node};

/// A node's current is its mean over about this long, or since it booted.
const METER_SECONDS: f64 = 6.0 * 3600.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FirstBattery {
    /// The node whose battery ends first with the interest. Without it, another may be the first.
    pub(crate) node: NodeId,
    pub(crate) days_before: f64,
    pub(crate) days_after: f64,
}

impl Field<'_> {
    /// `None` if no node has told enough of its battery.
    pub(super) fn first_battery(&self, spec: &InterestSpec, live: &[Interest], now: Timestamp) -> Option<FirstBattery> {
        let currents = |spec| charge::currents(spec, &self.sources(spec), &self.tree);
        let (added, live) = (currents(spec), Vec::from_iter(live.iter().map(|it| (it.start, currents(&it.spec)))));
        let each = self.nodes.iter().filter_map(|node| {
            let current = |currents: &BTreeMap<_, f64>| currents.get(&node.id).copied().unwrap_or(0.0);
            let unmeasured = live.iter().map(|(start, currents)| current(currents) * unmeasured_share(node, *start));
            let before = Battery::of(node, now)?.with_more_current(unmeasured.sum());
            let after = before.with_more_current(current(&added));
            Some(FirstBattery { node: node.id, days_before: before.days_left(), days_after: after.days_left() })
        });
        each.reduce(|one, other| FirstBattery {
            days_before: one.days_before.min(other.days_before),
            ..if other.days_after < one.days_after { other } else { one }
        })
    }
}

/// How much of the cost of an interest that began at `start` is not yet in a node's mean current.
fn unmeasured_share(node: &Node, start: Timestamp) -> f64 {
    node.health.as_ref().map_or(0.0, |health| {
        let measured = health.time.duration_since(start).as_secs_f64();
        1.0 - (measured / f64::from(health.uptime_s).clamp(1.0, METER_SECONDS)).clamp(0.0, 1.0)
    })
}
