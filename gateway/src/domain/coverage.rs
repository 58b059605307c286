//! Which nodes are online, and how many readings an interest should have by now, judged from what the nodes report.

use std::time::Duration;

use catchment_input::InterestSpec;
use catchment_protocol::{InterestTag, STATUS_PERIOD_MS};
use jiff::Timestamp;

use crate::domain::{Interest, Node, Progress};

/// A node is silent after this many missed statuses. Fewer would call it silent for one slow repair of its route.
const MISSED_STATUSES: u32 = 3;

/// How often a node reports on itself.
pub(crate) fn status_period(node: &Node) -> Duration {
    node.power().status_period.unwrap_or(Duration::from_millis(STATUS_PERIOD_MS.into()))
}

/// How long a node may go unheard and still count as online.
pub(crate) fn silent_after(node: &Node) -> Duration {
    status_period(node) * MISSED_STATUSES
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NodeState {
    Online,
    Silent,
}

impl NodeState {
    pub(crate) const ALL: [Self; 2] = [Self::Online, Self::Silent];

    pub(crate) fn of(node: &Node, now: Timestamp) -> Self {
        let quiet: Duration = now.duration_since(node.last_seen).try_into().unwrap_or_default();
        if quiet > silent_after(node) { Self::Silent } else { Self::Online }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Online => "online",
            Self::Silent => "silent",
        }
    }
}

/// Tells whether a node is among those that an interest asks, and has the sensor.
pub(crate) fn asks(spec: &InterestSpec) -> impl Fn(&Node) -> bool {
    let on_air = spec.to_interest(InterestTag(1));
    move |node| {
        // Nodes go by their own position, not by the one that an operator has noted.
        on_air.covers(node.id, node.reported_position)
            && node.attributes.iter().any(|name| name.eq_ignore_ascii_case(spec.attribute.as_str()))
    }
}

/// An interest's readings, against those that it should have by now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Coverage {
    pub(crate) nodes_matching: usize,
    pub(crate) received: u64,
    /// `None` with a value range: a sample outside it is not sent, which looks the same as a loss.
    pub(crate) expected: Option<u64>,
}

/// The nodes that an interest asks, and the readings that they owe it so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Owed {
    nodes: usize,
    readings: u64,
}

impl Owed {
    /// Counts those of these nodes that owe the interest readings. None owes a sample from before `owed_from`.
    pub(crate) fn add(&mut self, interest: &Interest, owed_from: Timestamp, nodes: &[Node], now: Timestamp) {
        let end = interest.end().unwrap_or(Timestamp::MAX);
        let due = interest.samples_before(interest.owed_before(now));
        let is_asked = asks(&interest.spec);
        for node in nodes {
            if node.first_seen < end && is_asked(node) && NodeState::of(node, interest.start) == NodeState::Online {
                self.nodes += 1;
                self.readings += due.saturating_sub(interest.samples_before(node.first_seen.max(owed_from)));
            }
        }
    }
}

impl Coverage {
    pub(crate) fn of(interest: &Interest, progress: &Progress, owed: Owed) -> Self {
        let spec = &interest.spec;
        // Readings that came early, or date from before their node was heard, are expected too. Otherwise they would
        // hide readings that are missing.
        let (received, due_in_all) = (progress.readings, owed.readings + progress.early + progress.backdated);
        let expected = spec.min.or(spec.max).is_none().then(|| received.max(due_in_all));
        // A node that answers matches, even if its profile says otherwise: the profile may be on its way, or have
        // changed since.
        Self { nodes_matching: owed.nodes.max(progress.nodes as usize), received, expected }
    }

    /// The share of the expected readings that came, unless none are expected.
    pub(crate) fn ratio(all: &[Self]) -> Option<f64> {
        let counted = all.iter().filter_map(|coverage| Some((coverage.received, coverage.expected?)));
        let (received, expected) = counted.fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
        (expected > 0).then(|| received as f64 / expected as f64)
    }
}

#[cfg(test)]
mod tests {
    use catchment_protocol::Position;
    use serde_json::{Value as Json, json};

    use super::*;
    use crate::domain::testing;

    fn time(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    fn interest(mut fields: Json) -> Interest {
        (fields["attribute"], fields["interval"]) = ("light".into(), "10s".into());
        let spec = InterestSpec::from_json(&fields).unwrap();
        Interest { id: 1, tag: InterestTag(1), spec, start: time(10_000), withdrawn: None, authors: Default::default() }
    }

    fn node(id: u16, attribute: &str, first_seen: i64, last_seen: i64) -> Node {
        Node {
            reported_position: Position::from_metres(id.into(), 0.0),
            first_seen: time(first_seen),
            last_seen: time(last_seen),
            attributes: vec![attribute.into()],
            ..testing::node(id, 0, 0)
        }
    }

    fn coverage(interest: &Interest, progress: &Progress, nodes: &[Node], now: Timestamp) -> Coverage {
        let mut owed = Owed::default();
        nodes.chunks(2).for_each(|page| owed.add(interest, interest.start, page, now));
        Coverage::of(interest, progress, owed)
    }

    #[test]
    fn a_node_is_silent_after_three_of_its_own_status_periods() {
        let is_online = |node: &Node, minute| NodeState::of(node, testing::minute(minute)) == NodeState::Online;
        let (awake, asleep) = (testing::node(1, 0, 0), testing::sleeper(2, 0, 0));
        assert_eq!([15, 16].map(|minute| is_online(&awake, minute)), [true, false]);
        assert_eq!([90, 91].map(|minute| is_online(&asleep, minute)), [true, false]);
    }

    #[test]
    fn a_node_owes_the_samples_that_fell_due_since_it_was_first_seen() {
        let nodes = [
            node(1, "light", 0, 10_100),
            node(2, "light", 10_055, 10_100), // joined after sample 5
            node(3, "light", 0, 10_020),      // died on the way, and goes on owing
            node(4, "light", 0, 5_000),       // long gone
            node(5, "noise", 0, 10_100),
        ];
        let early = Progress { readings: 24, early: 4, ..Progress::default() };
        assert_eq!(coverage(&interest(json!({})), &early, &nodes, time(10_105)).expected, Some(24 + 4));
        let backdated = Progress { readings: 24, backdated: 2, ..Progress::default() };
        assert_eq!(coverage(&interest(json!({})), &backdated, &nodes, time(10_105)).expected, Some(24 + 2));
        let progress = Progress { readings: 3, ..Progress::default() };
        let expected = |fields| coverage(&interest(fields), &progress, &nodes, time(10_105)).expected;
        assert_eq!(expected(json!({})), Some(10 + 4 + 10), "sample 10 may still be held");
        assert_eq!(expected(json!({"max_delay": 0})), Some(11 + 5 + 11));
        assert_eq!(expected(json!({"duration": "30s"})), Some(3 + 3));
        assert_eq!(expected(json!({"nodes": [2, 5]})), Some(4));
        assert_eq!(expected(json!({"region": {"x_min": 0, "y_min": 0, "x_max": 1, "y_max": 0}})), Some(10));
        assert_eq!(expected(json!({"max_delay": "1h"})), Some(3), "what came early was expected too");
        assert_eq!(expected(json!({"values": {"min": 5}})), None);
    }

    #[test]
    fn a_node_that_has_answered_matches_whatever_its_profile_says() {
        let unprofiled = Node { attributes: Vec::new(), ..node(2, "", 0, 10_100) };
        let nodes = [node(1, "light", 0, 10_100), unprofiled, node(3, "refitted", 0, 10_100)];
        let matching = |answered| {
            let progress = Progress { nodes: answered, nodes_answering: answered, ..Progress::default() };
            coverage(&interest(json!({})), &progress, &nodes, time(10_105)).nodes_matching
        };
        assert_eq!([0, 1, 3].map(matching), [1, 1, 3]);
    }

    #[test]
    fn the_ratio_leaves_out_interests_that_expect_nothing() {
        let coverage = |received, expected| Coverage { nodes_matching: 1, received, expected };
        assert_eq!(Coverage::ratio(&[coverage(1, Some(2)), coverage(2, Some(2)), coverage(9, None)]), Some(0.75));
        assert_eq!(Coverage::ratio(&[coverage(0, Some(0))]), None);
    }
}
