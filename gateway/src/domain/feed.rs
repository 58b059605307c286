//! Readings in the order in which they were committed, which is the same at every gateway of a network.

use std::{fmt, str::FromStr};

use super::{BadCursor, Reading, ReadingCursor};

/// How far a follower has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FeedPosition {
    /// How many readings, and changes to aggregates, the follower has passed.
    pub number: u64,
    /// Where the follower is within the next stretch: a group of old batches whose order is no longer kept, and which
    /// is read by time.
    pub within: Option<ReadingCursor>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FeedPage {
    /// The readings, each with the position just after it.
    pub items: Vec<(FeedPosition, Reading)>,
    /// The position after the page, which is also past any readings that a filter left out.
    pub end: FeedPosition,
}

impl FeedPosition {
    pub(crate) fn after(number: u64) -> Self {
        Self { number, within: None }
    }
}

impl fmt::Display for FeedPosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.number)?;
        self.within.map_or(Ok(()), |cursor| write!(f, ".{cursor}"))
    }
}

impl FromStr for FeedPosition {
    type Err = BadCursor;

    fn from_str(text: &str) -> Result<Self, BadCursor> {
        let (number, within) = text.split_once('.').map_or((text, None), |(number, within)| (number, Some(within)));
        Ok(Self { number: number.parse().map_err(|_| BadCursor)?, within: within.map(str::parse).transpose()? })
    }
}
