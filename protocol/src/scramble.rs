//! Random protocol state, to test that a field recovers from any.
//!
//! Each part of a station fills itself. What its host gave it stays: the id, the key, the sensors, a sink's
//! interests, and the records in custody, which no protocol could bring back.

use fastrand::Rng;
use heapless::Vec;

use crate::{Attribute, Instant, Interest, InterestTag, MAX_INTERESTS, NodeId, Routing, time::Millis};

/// Ids that are likely to be real, so that invented routes run between live nodes and form loops.
const KNOWN_IDS: usize = 16;

pub(crate) trait Scramble {
    fn scramble(&mut self, chaos: &mut Chaos);
}

/// A source of wrong values, both plausible and wild.
pub(crate) struct Chaos {
    pub(crate) rng: Rng,
    pub(crate) now: Instant,
    ids: Vec<NodeId, KNOWN_IDS>,
    /// The interests that the station held before.
    tags: Vec<InterestTag, MAX_INTERESTS>,
}

impl Chaos {
    pub(crate) fn new(
        now: Instant,
        seed: u64,
        ids: impl Iterator<Item = NodeId>,
        tags: impl Iterator<Item = InterestTag>,
    ) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            now,
            ids: ids.take(KNOWN_IDS).collect(),
            tags: tags.take(MAX_INTERESTS).collect(),
        }
    }

    /// A duration of either sign, and of any size up to some thousands of years.
    pub(crate) fn millis(&mut self) -> Millis {
        let size = 1 << self.rng.u32(0..48);
        self.rng.i64(-size..=size)
    }

    pub(crate) fn instant(&mut self) -> Instant {
        self.now + self.millis()
    }

    /// A time on a device's finer clock.
    pub(crate) fn ticks(&mut self) -> crate::device::Ticks {
        crate::device::ticks(self.instant())
    }

    pub(crate) fn timer(&mut self) -> Option<Instant> {
        self.rng.bool().then(|| self.instant())
    }

    pub(crate) fn node(&mut self) -> NodeId {
        let known = self.rng.choice(self.ids.iter().copied()).filter(|_| self.rng.u8(..4) != 0);
        known.or(NodeId::new(self.rng.u16(..))).unwrap_or(NodeId::MAX)
    }

    pub(crate) fn tag(&mut self) -> InterestTag {
        InterestTag(self.rng.u32(1..))
    }

    /// A tag that is as often a real interest's as an invented one.
    pub(crate) fn likely_tag(&mut self) -> InterestTag {
        self.rng.choice(self.tags.iter().copied()).filter(|_| self.rng.bool()).unwrap_or_else(|| self.tag())
    }

    /// An interest that nodes will answer, with an interval from a few seconds to an hour.
    pub(crate) fn interest(&mut self, tag: InterestTag) -> Option<Interest> {
        let attribute = Attribute::well_known().nth(self.rng.usize(..4))?;
        let mut interest = Interest::new(tag, attribute.id(), 4_000 << self.rng.u32(..=10));
        interest.routing = *self.rng.choice(Routing::ALL)?;
        interest.duration_ms = self.rng.bool().then(|| self.rng.u64(1..=Interest::MAX_DURATION_MS));
        Some(interest)
    }
}
