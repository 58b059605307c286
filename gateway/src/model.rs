//! What the gateway knows, as plain data: interests, readings and nodes.

mod arrival;
mod feed;
mod reading;
mod structure;

use std::{fmt, str::FromStr, time::Duration};

use catchment_protocol::{InterestTag, NodeId, Position};
use catchment_simulator::input::InterestSpec;
use jiff::Timestamp;

pub(crate) use self::arrival::{Arrival, ProfilePage, Report, Sample};
pub(crate) use self::feed::{FeedPage, FeedPosition};
pub(crate) use self::reading::{Bucket, plain_name};
pub(crate) use self::structure::{Edge, NodeRoutes};

/// An interest's number in the API and in SQL; unique among all networks of a database.
pub(crate) type InterestId = i64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Interest {
    pub id: InterestId,
    pub tag: InterestTag,
    pub spec: InterestSpec,
    /// When sample 0 is due.
    pub start: Timestamp,
    pub withdrawn: Option<Timestamp>,
    pub authors: Authors,
}

/// The names of tokens. `None` also for what was done while the API needed none.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Authors {
    pub posted_by: Option<String>,
    pub withdrawn_by: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InterestState {
    Active,
    Expired,
    Withdrawn,
}

impl Interest {
    /// The samples before this time should have come by now. Later ones may still be held in the field.
    pub(crate) fn owed_before(&self, now: Timestamp) -> Timestamp {
        now.checked_sub(self.spec.max_delay).unwrap_or(now).min(self.end().unwrap_or(Timestamp::MAX))
    }

    /// The first moment at which no sample is due any more, if there is one.
    pub(crate) fn end(&self) -> Option<Timestamp> {
        let expiry = self.spec.duration.and_then(|duration| self.start.checked_add(duration).ok());
        expiry.into_iter().chain(self.withdrawn).min()
    }

    pub(crate) fn state(&self, now: Timestamp) -> InterestState {
        match (self.withdrawn, self.end()) {
            (Some(_), _) => InterestState::Withdrawn,
            (None, Some(end)) if end <= now => InterestState::Expired,
            _ => InterestState::Active,
        }
    }

    /// Negative when `now` is before the start.
    pub(crate) fn age_ms(&self, now: Timestamp) -> i64 {
        now.as_millisecond() - self.start.as_millisecond()
    }

    /// How many samples fall due before `time`, were it never to end.
    pub(crate) fn samples_before(&self, time: Timestamp) -> u64 {
        self.age_ms(time).max(0).unsigned_abs().div_ceil(self.spec.interval.as_millis() as u64)
    }

    /// The form that the sink spreads.
    pub(crate) fn on_air(&self) -> catchment_protocol::Interest {
        self.spec.to_interest(self.tag)
    }
}

/// `None` leaves a field as it is; `Some(None)` clears it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct InterestChange {
    pub name: Option<Option<String>>,
    pub duration: Option<Option<Duration>>,
}

/// Lets a client repeat a request without making a second interest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Idempotency {
    pub key: String,
    /// Equal for equal requests.
    pub fingerprint: String,
}

/// What an interest has yielded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    pub readings: u64,
    /// Those of them that came before they were owed.
    pub early: u64,
    /// Samples that fell due from a node's first reading until the gateway first heard that node.
    pub backdated: u64,
    /// Nodes that ever answered.
    pub nodes: u32,
    /// Nodes that answered lately.
    pub nodes_answering: u32,
    pub last_reading: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reading {
    /// When the sample was due.
    pub time: Timestamp,
    pub interest: InterestId,
    /// `None` for an aggregate.
    pub node: Option<NodeId>,
    pub attribute: String,
    pub value: f64,
    pub unit: Option<String>,
    pub hops: Option<u8>,
    /// How many nodes an aggregate covers.
    pub count: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ReadingFilter {
    pub interest: Option<InterestId>,
    pub node: Option<NodeId>,
    /// Matched whatever its ASCII case.
    pub attribute: Option<String>,
    /// Inclusive.
    pub from: Option<Timestamp>,
    /// Exclusive.
    pub to: Option<Timestamp>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LatestFilter {
    pub interest: Option<InterestId>,
    pub node: Option<NodeId>,
    /// Matched whatever its ASCII case.
    pub attribute: Option<String>,
}

/// Readings are ordered by time, then interest, then node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Ascending,
    Descending,
}

/// A reading's place in that order. It names a key and no offset, so new readings do not shift it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ReadingCursor {
    pub time: Timestamp,
    pub interest: InterestId,
    pub node: u16,
}

impl Reading {
    pub(crate) fn cursor(&self) -> ReadingCursor {
        ReadingCursor { time: self.time, interest: self.interest, node: self.node.map_or(0, |node| node.get()) }
    }
}

impl fmt::Display for ReadingCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}_{}", self.time.as_millisecond(), self.interest, self.node)
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("this is not a cursor from a list of readings")]
pub(crate) struct BadCursor;

impl FromStr for ReadingCursor {
    type Err = BadCursor;

    fn from_str(text: &str) -> Result<Self, BadCursor> {
        let parse = || {
            let mut parts = text.splitn(3, '_');
            let time = Timestamp::from_millisecond(parts.next()?.parse().ok()?).ok()?;
            Some(Self { time, interest: parts.next()?.parse().ok()?, node: parts.next()?.parse().ok()? })
        };
        parse().ok_or(BadCursor)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Page<T, C> {
    pub items: Vec<T>,
    /// Where to go on, if there is more.
    pub next: Option<C>,
}

impl<T, C> Page<T, C> {
    /// Cuts `items`, of which one more than `limit` was asked for, down to a page.
    pub(crate) fn cut(mut items: Vec<T>, limit: u32, cursor: impl FnOnce(&T) -> C) -> Self {
        let more = items.len() > limit as usize;
        items.truncate(limit as usize);
        Self { next: items.last().filter(|_| more).map(cursor), items }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    pub id: NodeId,
    pub name: Option<String>,
    /// The operator's, or else the node's own.
    pub position: Option<Position>,
    pub reported_position: Option<Position>,
    pub first_seen: Timestamp,
    pub last_seen: Timestamp,
    /// From its newest status or reading.
    pub hops: Option<u8>,
    pub attributes: Vec<String>,
    /// Those of `attributes` whose sensor fails.
    pub failing_attributes: Vec<String>,
    pub health: Option<Health>,
}

/// A node's newest status.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Health {
    pub time: Timestamp,
    pub sink: NodeId,
    /// Percent.
    pub battery: Option<u8>,
    pub uptime_s: u32,
    pub dropped: u32,
    pub queued: u16,
    /// The parent first.
    pub links: Vec<Link>,
}

impl Health {
    pub(crate) fn parent(&self) -> Option<NodeId> {
        self.links.first().map(|link| link.to)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Link {
    pub to: NodeId,
    /// Percent.
    pub quality: u8,
}

/// `None` leaves a field as it is; `Some(None)` clears it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct NodeChange {
    pub name: Option<Option<String>>,
    pub position: Option<Option<Position>>,
}
