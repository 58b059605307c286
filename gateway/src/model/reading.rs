//! Readings summed up in buckets of time, and their names in places that allow few characters.

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::InterestId;

/// One node's readings of one attribute, or one interest's aggregates, in a span of time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bucket {
    /// When it starts.
    pub time: Timestamp,
    /// An aggregate's own. For a node, the first interest in the attribute, which stands for them all.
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
