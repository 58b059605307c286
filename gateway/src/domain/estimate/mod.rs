//! What an interest will cost the field, judged from what its nodes have told of themselves.

mod batteries;
mod charge;
mod serial_line;
#[cfg(test)]
mod tests;
mod traffic;
mod tree;

use std::collections::BTreeMap;
use std::time::Duration;

use catchment_input::{InterestSpec, format_duration};
use catchment_protocol::NodeId;
use jiff::Timestamp;

pub(crate) use self::{batteries::FirstBattery, serial_line::SerialLine};
use self::{traffic::Traffic, tree::Tree};
use crate::domain::coverage::{NodeState, asks};
use crate::domain::power::sleep_delay;
use crate::domain::{Interest, Node};

/// From this load on there is a warning. It is below 1 because the estimate may be a third off, and links vary.
const WARNING_LOAD: f64 = 0.7;
/// The intervals, in seconds, that a warning may suggest.
const ROUND_INTERVALS: [u64; 12] = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) nodes_matching: usize,
    /// The time on the air of all its frames, as a share of the time.
    pub(crate) channel_share: f64,
    /// The share of the time on the air, together with the live interests.
    pub(crate) channel_share_total: f64,
    /// The load at the bottleneck, together with the live interests. 1 is as much as the field carries.
    pub(crate) load: f64,
    pub(crate) bottleneck: Option<NodeId>,
    /// The load on the busiest of the serial lines whose speed is known.
    pub(crate) serial_load: Option<f64>,
    pub(crate) first_battery: Option<FirstBattery>,
    /// How long after its start the sleeping nodes among those should have answered.
    pub(crate) sleepers_answer_within: Option<Duration>,
    /// Each gives a cause and a remedy.
    pub(crate) warnings: Vec<String>,
}

/// The nodes that are online.
struct Field<'a> {
    nodes: Vec<&'a Node>,
    tree: Tree,
    /// By sink.
    lines: &'a BTreeMap<NodeId, SerialLine>,
}

/// What can hold readings up.
#[derive(Clone, Copy, Debug)]
enum Limit {
    /// A station's own time, or the air around it.
    Station(NodeId),
    /// The line to this sink's dongle.
    SerialLine(NodeId),
}

impl Estimate {
    pub(crate) fn of(
        spec: &InterestSpec,
        live: &[Interest],
        nodes: &[Node],
        lines: &BTreeMap<NodeId, SerialLine>,
        now: Timestamp,
    ) -> Self {
        let nodes: Vec<_> = nodes.iter().filter(|node| NodeState::of(node, now) == NodeState::Online).collect();
        let field = Field { tree: Tree::new(&nodes), nodes, lines };
        let before = live.iter().fold(Traffic::default(), |traffic, other| field.with(&traffic, &other.spec));
        let after = field.with(&before, spec);
        let (bottleneck, load) = after.bottleneck().unzip();
        let nodes_matching = field.sources(spec).len();
        let warning = match after.bottleneck() {
            _ if nodes_matching == 0 => Some(field.no_sources_warning(spec)),
            Some((limit, load)) if load >= WARNING_LOAD => Some(field.overload_warning(spec, &before, limit, load)),
            _ => None,
        };
        Self {
            nodes_matching,
            channel_share: after.airtime - before.airtime,
            channel_share_total: after.airtime,
            load: load.unwrap_or(0.0),
            bottleneck: bottleneck.map(|(Limit::Station(id) | Limit::SerialLine(id))| id),
            serial_load: after.busiest_line().map(|(_, load)| load),
            first_battery: field.first_battery(spec, live, now),
            sleepers_answer_within: field.sleepers_answer_within(spec),
            warnings: warning.into_iter().collect(),
        }
    }
}

impl Field<'_> {
    fn sources(&self, spec: &InterestSpec) -> Vec<NodeId> {
        let is_asked = asks(spec);
        self.nodes.iter().filter(|node| is_asked(node)).map(|node| node.id).collect()
    }

    fn with(&self, traffic: &Traffic, spec: &InterestSpec) -> Traffic {
        let mut traffic = traffic.clone();
        traffic.add(spec, self);
        traffic
    }

    /// Their first sample is the first that falls due after the interest has reached them.
    fn sleepers_answer_within(&self, spec: &InterestSpec) -> Option<Duration> {
        let is_asked = asks(spec);
        let sleepers = self.nodes.iter().filter(|node| node.power().sleeps && is_asked(node));
        let spreading = sleep_delay(sleepers.filter_map(|node| node.power().listen_period).max()?);
        Some(spec.interval * spreading.div_duration_f64(spec.interval).ceil() as u32 + spec.max_delay)
    }

    fn no_sources_warning(&self, spec: &InterestSpec) -> String {
        let attribute = spec.attribute.as_str();
        if self.nodes.is_empty() {
            "no node is online, so the cost is unknown; GET /api/v1/radios shows whether the dongles are up".to_owned()
        } else if self.nodes.iter().flat_map(|node| &node.attributes).any(|name| name.eq_ignore_ascii_case(attribute)) {
            format!("no online node that senses {attribute:?} is within `region` and `nodes`; widen them")
        } else {
            format!("no online node senses {attribute:?}; GET /api/v1/nodes lists what each one senses")
        }
    }

    fn overload_warning(&self, spec: &InterestSpec, before: &Traffic, limit: Limit, load: f64) -> String {
        let verdict = if load < 1.0 { "may not carry this" } else { "cannot carry this, and will drop samples" };
        let fits = |interval: &Duration| {
            let mut slower = spec.clone();
            slower.interval = *interval;
            self.with(before, &slower).bottleneck().is_none_or(|(_, load)| load < WARNING_LOAD)
        };
        let mut longer = ROUND_INTERVALS.into_iter().map(Duration::from_secs).filter(|it| *it > spec.interval);
        let remedy = match longer.find(fits) {
            Some(interval) => {
                let other =
                    if spec.aggregate.is_none() { "ask fewer nodes, or use `aggregate`" } else { "or ask fewer nodes" };
                format!("use an interval of {} or more, {other}", format_duration(interval))
            }
            None => "withdraw a live interest, or add a sink".to_owned(),
        };
        let (place, remedy) = match limit {
            Limit::Station(id) => (format!("at node {id}"), remedy),
            Limit::SerialLine(id) => {
                (format!("on the serial line of sink {id}"), format!("raise its baud rate, or {remedy}"))
            }
        };
        format!("the field {verdict}: the load {place} would be {:.0}% of its limit; {remedy}", load * 100.0)
    }
}
