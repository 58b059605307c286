//! A task for the field: what to measure, where, how often and for how long.

use heapless::Vec;

use crate::{Aggregate, AttributeId, NodeId, Position, Region, Routing, Value, wire::definition::Definition};

/// How many interests a node's cache holds, and so how many can be live in a network. Each costs about 130 bytes of RAM.
pub const MAX_INTERESTS: usize = 16;

/// An interest's name on the air: random, not zero, and unique in its network.
///
/// It is not the database's id, which a second database or a restored backup would hand out again while nodes
/// still hold readings under it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InterestTag(pub u32);

impl InterestTag {
    /// Marks the records that belong to no interest: nodes' health.
    pub(crate) const HEALTH: Self = Self(0);
}

/// An interest as nodes know it. Sample *k* is due *k* intervals after its start.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Interest {
    /// Its name on the air.
    pub tag: InterestTag,
    /// What to measure.
    pub attribute: AttributeId,
    /// The time between samples.
    pub interval_ms: u32,
    /// No sample is due this long after the start, or later. `None`: until it is withdrawn.
    pub duration_ms: Option<u64>,
    /// How long the mesh may hold a reading so that it shares a frame with others.
    pub max_delay_ms: u32,
    /// How readings travel.
    pub routing: Routing,
    /// Only nodes that know that they are in here answer.
    pub region: Option<Region>,
    /// Only these nodes answer, or all if it is empty.
    pub nodes: NodeSet,
    /// Lower values are not reported.
    pub min: Option<Value>,
    /// Higher values are not reported.
    pub max: Option<Value>,
    /// Relays merge the samples of one time by this function. `None`: each reading travels whole.
    pub aggregate: Option<Aggregate>,
}

impl Interest {
    /// The shortest interval. A few nodes at this rate fill the channel.
    pub const MIN_INTERVAL_MS: u32 = 100;
    /// The longest interval, and the longest `max_delay_ms`: 30 days.
    pub const MAX_INTERVAL_MS: u32 = 30 * 24 * 3_600_000;
    /// The longest duration: 100 years, which still takes six bytes on the air.
    pub const MAX_DURATION_MS: u64 = 36_525 * 24 * 3_600_000;
    /// The default `max_delay_ms` is the interval, but no more than this: a minute is still "now" on a dashboard.
    const DEFAULT_DELAY_MS: u32 = 60_000;

    /// An interest in every value of every node, with the default routing and delay, until it is withdrawn.
    pub fn new(tag: InterestTag, attribute: AttributeId, interval_ms: u32) -> Self {
        Self {
            tag,
            attribute,
            interval_ms,
            duration_ms: None,
            max_delay_ms: interval_ms.min(Self::DEFAULT_DELAY_MS),
            routing: Routing::Auto,
            region: None,
            nodes: NodeSet::new(),
            min: None,
            max: None,
            aggregate: None,
        }
    }

    /// Checks the limits, and that the interest fits a packet whatever duration it is given later.
    pub fn validate(&self) -> Result<(), InterestError> {
        self.check_limits()?;
        let longest = Self { duration_ms: Some(Self::MAX_DURATION_MS), ..self.clone() };
        Definition::of(&longest).map(drop).ok_or(InterestError::TooLarge)
    }

    pub(crate) fn check_limits(&self) -> Result<(), InterestError> {
        if self.tag == InterestTag::HEALTH {
            Err(InterestError::Tag)
        } else if !(Self::MIN_INTERVAL_MS..=Self::MAX_INTERVAL_MS).contains(&self.interval_ms) {
            Err(InterestError::Interval)
        } else if self.duration_ms.is_some_and(|duration| !(1..=Self::MAX_DURATION_MS).contains(&duration)) {
            Err(InterestError::Duration)
        } else if self.max_delay_ms > Self::MAX_INTERVAL_MS {
            Err(InterestError::MaxDelay)
        } else if self.min.zip(self.max).is_some_and(|(min, max)| min > max) {
            Err(InterestError::Values)
        } else {
            Ok(())
        }
    }

    /// Whether a node with this id and position is asked, provided that it has the sensor.
    pub fn covers(&self, node: NodeId, position: Option<Position>) -> bool {
        (self.nodes.is_empty() || self.nodes.contains(node))
            && self.region.is_none_or(|region| position.is_some_and(|position| region.contains(position)))
    }

    /// Whether a value is to be reported. Both bounds are included.
    pub fn admits(&self, value: Value) -> bool {
        value.is_within(self.min, self.max)
    }

    /// How long after the start a sample was due, given the interest's age when the reading arrived.
    ///
    /// Sample numbers wrap at 2^32; this takes the one nearest to that age.
    pub fn sample_offset_ms(&self, sample: u32, age_ms: i64) -> i64 {
        let interval = i64::from(self.interval_ms.max(1));
        let current = age_ms.max(0) / interval;
        let nearest = current.saturating_add(i64::from(sample.wrapping_sub(current as u32) as i32));
        if nearest < 0 { i64::from(sample) } else { nearest }.saturating_mul(interval)
    }
}

/// Why an interest cannot be declared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InterestError {
    /// The tag is zero.
    #[error("an interest's tag cannot be zero")]
    Tag,
    /// The interval is out of range.
    #[error("the interval must be from 100 ms to 30 days")]
    Interval,
    /// The duration is out of range.
    #[error("the duration must be from 1 ms to 100 years")]
    Duration,
    /// The delay is out of range.
    #[error("the delay must be at most 30 days")]
    MaxDelay,
    /// The value range is empty.
    #[error("the lowest value must not be above the highest")]
    Values,
    /// The list of nodes is too long.
    #[error("the nodes of an interest can form at most 32 runs of consecutive ids; use a region, or several interests")]
    TooManyNodes,
    /// The parts are valid, but too long together.
    #[error("the interest does not fit a radio packet; list fewer nodes, or leave out the region or the value range")]
    TooLarge,
    /// [`MAX_INTERESTS`] others are live.
    #[error("the nodes' caches hold 16 interests and are full; withdraw one first")]
    CacheFull,
}

/// Node ids, in order and without repeats. Any number fit, as long as they form few enough runs such as 3 to 17.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct NodeSet(Vec<(u16, u16), { Self::MAX_RUNS }>);

impl NodeSet {
    /// The most runs of consecutive ids in a set: at a byte or two each, they fill an interest's room in a packet.
    pub const MAX_RUNS: usize = 32;

    /// An empty set.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Adds an id, unless it is there already. Ids that are added in order make the fewest runs on the way.
    pub fn insert(&mut self, id: NodeId) -> Result<(), InterestError> {
        self.insert_run(id, id)
    }

    pub(crate) fn insert_run(&mut self, first: NodeId, last: NodeId) -> Result<(), InterestError> {
        let mut run = (first.get(), last.get());
        self.0.retain(|&(first, last)| {
            let touches = first <= run.1 + 1 && run.0 <= last + 1;
            if touches {
                run = (run.0.min(first), run.1.max(last));
            }
            !touches
        });
        self.0.insert(self.0.partition_point(|held| *held < run), run).map_err(|_| InterestError::TooManyNodes)
    }

    /// Whether the id is in the set.
    pub fn contains(&self, id: NodeId) -> bool {
        self.0.iter().any(|&(first, last)| (first..=last).contains(&id.get()))
    }

    /// Whether the set has no id.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The ids, lowest first.
    pub fn iter(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.0.iter().flat_map(|&(first, last)| first..=last).filter_map(NodeId::new)
    }

    /// The first and last id of each run, lowest first.
    pub(crate) fn runs(&self) -> &[(u16, u16)] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{id, interest};

    #[test]
    fn a_wrapped_sample_number_gets_the_time_nearest_to_now() {
        let interest = interest(1, 100);
        let wrap = (1i64 << 32) * 100;
        assert_eq!(interest.sample_offset_ms(7, 1_000), 700);
        assert_eq!(interest.sample_offset_ms(7, wrap + 1_000), wrap + 700);
        assert_eq!(interest.sample_offset_ms(u32::MAX, wrap + 1_000), wrap - 100);
        assert_eq!(interest.sample_offset_ms(u32::MAX, -5), wrap - 100, "never before the start");
    }

    #[test]
    fn a_region_excludes_nodes_without_a_position() {
        let corner = Position { x_cm: 100, y_cm: 100 };
        let mut interest = interest(1, 1000);
        interest.region = Some(Region::new(corner, Position { x_cm: 0, y_cm: 0 }));
        assert!(interest.covers(id(1), Some(corner)));
        assert!(!interest.covers(id(1), Some(Position { x_cm: 101, y_cm: 0 })));
        assert!(!interest.covers(id(1), None));
    }

    #[test]
    fn what_does_not_fit_a_packet_is_refused() {
        let (mut near, mut far) = (interest(1, 60_000), interest(1, 60_000));
        for n in 0..32 {
            near.nodes.insert(id(n * 3)).unwrap();
            far.nodes.insert(id(n * 2000)).unwrap();
        }
        assert_eq!(near.validate(), Ok(()));
        assert_eq!(far.validate(), Err(InterestError::TooLarge));
        assert_eq!(near.nodes.insert(id(500)), Err(InterestError::TooManyNodes));
    }

    #[test]
    fn any_number_of_consecutive_ids_fit() {
        let mut listed = interest(1, 60_000);
        let ids = (0..2_000).filter(|n| ![5, 16].contains(n)).chain([65_533]).map(id);
        ids.clone().rev().for_each(|id| listed.nodes.insert(id).unwrap());
        assert_eq!(listed.validate(), Ok(()));
        assert!(Definition::of(&listed).unwrap().read(listed.tag).unwrap().0.nodes.iter().eq(ids));
    }
}
