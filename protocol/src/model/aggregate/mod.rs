//! One figure for many nodes, worked out on the way to the sink. `docs/research/aggregation.md` has the reasons.

mod members;
mod partial;
#[cfg(test)]
mod tests;
mod total;

use core::{fmt, str::FromStr};

pub(crate) use self::members::Members;
pub use self::{
    partial::{Partial, PartialReading},
    total::Total,
};

/// What an interest makes of the values that its nodes sample at one time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Aggregate {
    /// The lowest.
    Min,
    /// The highest.
    Max,
    /// Their sum, divided by their number.
    Mean,
    /// Their sum.
    Sum,
    /// Their number.
    Count,
    /// The last value in a list of the readings. All have the same time, so it is that of the highest node id.
    Latest,
}

impl Aggregate {
    /// Every function.
    pub const ALL: &[Self] = &[Self::Min, Self::Max, Self::Mean, Self::Sum, Self::Count, Self::Latest];

    /// The name that operators use.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Min => "min",
            Self::Max => "max",
            Self::Mean => "mean",
            Self::Sum => "sum",
            Self::Count => "count",
            Self::Latest => "latest",
        }
    }

    pub(crate) const fn code(self) -> u8 {
        match self {
            Self::Min => 0,
            Self::Max => 1,
            Self::Mean => 2,
            Self::Sum => 3,
            Self::Count => 4,
            Self::Latest => 5,
        }
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|function| function.code() == code)
    }

    /// Whether a value that enters twice changes the result.
    const fn adds(self) -> bool {
        matches!(self, Self::Mean | Self::Sum)
    }
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The text names no aggregate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the aggregates are min, max, mean, sum, count and latest")]
#[non_exhaustive]
pub struct UnknownAggregate;

impl FromStr for Aggregate {
    type Err = UnknownAggregate;

    fn from_str(text: &str) -> Result<Self, UnknownAggregate> {
        let named = |function: &Self| function.name().eq_ignore_ascii_case(text.trim());
        Self::ALL.iter().copied().find(named).ok_or(UnknownAggregate)
    }
}
