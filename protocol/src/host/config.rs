//! All that a station is made with.

use crate::{Identity, Position};

/// What a [`Node`](crate::Node) or a sink is made with. It may gain fields, each with a default.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    pub(crate) identity: Identity,
    /// Where the station is. Without a position a node is in no region, which is the default.
    pub position: Option<Position>,
    /// Whether a node's host copies its records to a disk or flash; see [`Event::SaveRecords`](crate::Event).
    ///
    /// By default it does not, and a reset of the node loses the records that it has acknowledged. A sink ignores
    /// this: it always waits for its host before it acknowledges.
    pub saves_records: bool,
}

impl Config {
    /// This identity, and the default for all else.
    pub fn new(identity: Identity) -> Self {
        Self { identity, position: None, saves_records: false }
    }

    /// Sets [`position`](Self::position).
    #[must_use]
    pub fn with_position(self, position: Option<Position>) -> Self {
        Self { position, ..self }
    }

    /// Sets [`saves_records`](Self::saves_records).
    #[must_use]
    pub fn with_saved_records(self) -> Self {
        Self { saves_records: true, ..self }
    }
}
