//! Notices two nodes with one id: the same sample keeps arriving with two values.

use std::collections::{HashMap, VecDeque};

use catchment_protocol::NodeId;

use crate::domain::{Arrival, Report, Sample};

/// Readings remembered for each id. More would also catch a second node whose readings come later, and cost 24 bytes
/// each.
const REMEMBERED: usize = 64;
/// How many samples with two values mark an id as shared. One is too few: a node that reboots at the wrong moment may
/// take a sample twice.
const CLASHES_TO_REPORT: u32 = 3;
/// After this many readings with no clash, the id counts as one node's again.
const READINGS_TO_FORGET: u32 = 64;

#[derive(Default)]
pub(super) struct SharedIdDetector(HashMap<NodeId, RecentSamples>);

#[derive(Default)]
struct RecentSamples {
    recent: VecDeque<Sample>,
    /// No sample in `recent` has a higher number, so most new ones need no search.
    highest_number: u32,
    clashes: u32,
    since_clash: u32,
}

impl SharedIdDetector {
    /// Gives each id that has become shared (true) or has ceased to be (false).
    ///
    /// While `is_time_disputed`, one node may take a sample twice, so a clash proves nothing.
    pub(super) fn observe(&mut self, arrivals: &[Arrival], is_time_disputed: bool) -> Vec<(NodeId, bool)> {
        let mut changes = Vec::new();
        if is_time_disputed {
            return changes;
        }
        for report in arrivals.iter().flat_map(|arrival| &arrival.reports) {
            let Report::Reading(sample) = report else { continue };
            let recent = self.0.entry(sample.node).or_default();
            let was_shared = recent.is_shared();
            recent.observe(sample);
            if recent.is_shared() != was_shared {
                changes.push((sample.node, !was_shared));
            }
        }
        changes
    }
}

impl RecentSamples {
    fn is_shared(&self) -> bool {
        self.clashes >= CLASHES_TO_REPORT
    }

    fn observe(&mut self, sample: &Sample) {
        let searched = if sample.number > self.highest_number { 0 } else { self.recent.len() };
        self.highest_number = self.highest_number.max(sample.number);
        let copies =
            || self.recent.range(..searched).filter(|known| (known.tag, known.number) == (sample.tag, sample.number));
        if copies().any(|known| known.value.to_bits() == sample.value.to_bits()) {
            return;
        }
        if copies().next().is_some() {
            (self.clashes, self.since_clash) = (self.clashes.saturating_add(1), 0);
        } else if self.since_clash < READINGS_TO_FORGET {
            self.since_clash += 1;
        } else {
            self.clashes = 0;
        }
        if self.recent.len() == REMEMBERED {
            self.recent.pop_front();
        }
        self.recent.push_back(*sample);
    }
}

#[cfg(test)]
mod tests {
    use catchment_protocol::InterestTag;
    use jiff::Timestamp;

    use super::*;

    #[test]
    fn only_repeated_clashes_count_and_they_are_forgotten() {
        let (mut shared_ids, node) = (SharedIdDetector::default(), NodeId::MAX);
        let mut hear = |number, values: &[f64]| {
            let reading = |&value| Report::Reading(Sample { tag: InterestTag(1), node, number, hops: 1, value });
            shared_ids.observe(
                &[Arrival { received: Timestamp::UNIX_EPOCH, reports: values.iter().map(reading).collect() }],
                number == 500,
            )
        };
        assert_eq!(hear(0, &[1.0; 9]), [], "copies");
        assert_eq!(hear(1, &[1.0, 2.0, 2.0, 1.0, 2.0]), [], "one clash, and retries");
        assert_eq!(hear(2, &[1.0, 2.0]), []);
        assert_eq!(hear(3, &[1.0, 2.0]), [(node, true)]);
        assert_eq!((4..200).flat_map(|number| hear(number, &[1.0])).collect::<Vec<_>>(), [(node, false)]);
        assert_eq!(hear(500, &[1.0, 2.0, 3.0, 4.0]), [], "the time is disputed");
    }
}
