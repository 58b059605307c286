//! The latest statement of a sink on each interest: that it is live, or that it is over.

use heapless::Vec;

use super::announcement::Announcement;
use crate::{
    Attribute, Instant, Interest, InterestTag, MAX_INTERESTS, NodeId, Position, Routing,
    custody::MAX_HOLD,
    time::{Millis, SECOND},
    wire::definition::Definition,
};

/// An interest stays this long past its end and its `max_delay`, so that its last readings still have their routes.
const GRACE: Millis = 30 * SECOND;
/// A statement that is this much fresher than another is the sink's repeat, and not the same one come by a quicker
/// path.
pub(super) const REPEAT_GAP: Millis = 2 * SECOND;
/// While at most this many interests are confirmed, unconfirmed ones cannot evict them. The rest of the cache stays
/// open to new interests.
const PROTECTED: usize = MAX_INTERESTS / 2;

/// What live interests and tombstones have in common.
#[derive(Debug, Clone)]
pub(super) struct Statement {
    pub(super) tag: InterestTag,
    /// When a sink made the statement, by our clock.
    pub(super) stated: Instant,
    pub(super) announcement: Announcement,
}

/// A live interest.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub(super) statement: Statement,
    /// When the statement that we last passed on was made.
    pub(super) relayed: Instant,
    /// Whether a sink has stated the interest twice. No sink repeats an invented one, so this shows that it is real.
    pub(super) confirmed: bool,
    /// Whether the age rests on the host's calendar alone. Neighbours are not told of such an interest.
    pub(crate) is_restored: bool,
    /// Whether it was copied from a parent that keeps slots, whose corrections can add up to minutes.
    pub(crate) is_copy: bool,
    pub(super) definition: Definition,
    /// When sample 0 is due, by our clock.
    pub(crate) start: Instant,
    // Copies from the definition, since every record needs them.
    pub(crate) end: Option<Instant>,
    pub(crate) interval: Millis,
    pub(crate) max_delay: Millis,
    pub(crate) routing: Routing,
}

impl Entry {
    pub(super) fn new(interest: &Interest, definition: Definition, start: Instant, stated: Instant) -> Self {
        Self {
            statement: Statement { tag: interest.tag, stated, announcement: Announcement::default() },
            relayed: stated,
            confirmed: false,
            is_copy: false,
            is_restored: false,
            definition,
            start,
            end: interest.duration_ms.map(|duration| start + duration as Millis),
            interval: interest.interval_ms.into(),
            max_delay: interest.max_delay_ms.into(),
            routing: interest.routing,
        }
    }

    pub(crate) fn tag(&self) -> InterestTag {
        self.statement.tag
    }

    pub(crate) fn interest(&self) -> Option<Interest> {
        self.definition.read(self.tag()).map(|(interest, _)| interest)
    }

    /// The index of the sensor with which a node answers this interest, if the node is asked and has one.
    pub(crate) fn sensor(&self, node: NodeId, position: Option<Position>, sensors: &[Attribute]) -> Option<usize> {
        let interest = self.interest().filter(|interest| interest.covers(node, position))?;
        sensors.iter().position(|sensor| sensor.id() == interest.attribute)
    }

    /// When the sample with this number was due, taking the one nearest to now where numbers have wrapped.
    pub(crate) fn time_of(&self, sample: u32, now: Instant) -> Instant {
        let current = (now - self.start) / self.interval;
        self.start + (current + Millis::from(sample.wrapping_sub(current as u32) as i32)).saturating_mul(self.interval)
    }

    pub(super) fn has_ended(&self, now: Instant) -> bool {
        self.end.is_some_and(|end| end <= now)
    }

    pub(super) fn expiry(&self) -> Option<Instant> {
        self.end.map(|end| end + self.max_delay.min(MAX_HOLD) + GRACE)
    }
}

/// Holds at most one statement for each tag.
#[derive(Debug, Default)]
pub(super) struct Cache {
    pub(super) live: Vec<Entry, MAX_INTERESTS>,
    /// Withdrawn and expired interests, kept to send CLEAR to a neighbour that missed their end.
    pub(super) tombstones: Vec<Statement, MAX_INTERESTS>,
}

impl Cache {
    pub(super) fn entry_mut(&mut self, tag: InterestTag) -> Option<&mut Entry> {
        self.live.iter_mut().find(|entry| entry.tag() == tag)
    }

    pub(super) fn statements(&mut self) -> impl Iterator<Item = &mut Statement> {
        self.live.iter_mut().map(|entry| &mut entry.statement).chain(&mut self.tombstones)
    }

    pub(super) fn statement(&mut self, tag: InterestTag) -> Option<&mut Statement> {
        self.statements().find(|statement| statement.tag == tag)
    }

    /// Replaces what is held on that tag. A full cache evicts an ended interest, or else its stalest one that is not
    /// protected.
    pub(super) fn put_live(&mut self, now: Instant, entry: Entry) {
        self.forget(entry.tag());
        let protects = self.live.iter().filter(|entry| entry.confirmed).count() <= PROTECTED;
        let worth = |entry: &Entry| (!entry.has_ended(now), protects && entry.confirmed, entry.statement.stated);
        push_or_replace(&mut self.live, entry, worth);
    }

    pub(super) fn put_tombstone(&mut self, statement: Statement) {
        self.forget(statement.tag);
        push_or_replace(&mut self.tombstones, statement, |statement| statement.stated);
    }

    pub(super) fn forget(&mut self, tag: InterestTag) {
        self.live.retain(|entry| entry.tag() != tag);
        self.tombstones.retain(|statement| statement.tag != tag);
    }
}

fn push_or_replace<T, K: Ord>(items: &mut Vec<T, MAX_INTERESTS>, item: T, worth: impl Fn(&T) -> K) {
    if let Err(item) = items.push(item)
        && let Some(least) = items.iter_mut().min_by_key(|held| worth(held))
        && worth(least) < worth(&item)
    {
        *least = item;
    }
}
