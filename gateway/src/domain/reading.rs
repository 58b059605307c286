//! Readings: one by one, filtered, in order, and summed up in buckets of time.

use std::{fmt, str::FromStr};

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::InterestId;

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

/// One node's readings of one attribute, or one interest's aggregates, in a span of time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bucket {
    /// When it starts.
    pub time: Timestamp,
    /// For an aggregate, its interest. For a node, the first interest in the attribute, which stands for them all.
    pub interest: InterestId,
    pub node: Option<NodeId>,
    pub attribute: String,
    pub unit: Option<String>,
    pub min: f64,
    pub max: f64,
    pub sum: f64,
    pub count: u64,
}

/// A name for places that allow few characters. Any byte but a letter, a digit or `-` becomes `_` and two hex digits,
/// so two names never become one.
pub(crate) fn plain_name(name: &str) -> String {
    let plain = |byte: u8| match byte {
        b'-' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("_{byte:02x}"),
    };
    name.bytes().map(plain).collect()
}
