//! What can be wrong with the time, in words for the log, the API and the page.

use std::fmt;

use jiff::{SignedDuration, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ClockHealth {
    pub source: TimeSource,
    /// How far the system's clock is ahead of the network's time; negative if it is behind.
    pub offset: SignedDuration,
    pub fault: Option<ClockFault>,
}

/// What the network's time follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimeSource {
    System,
    Database,
    /// Only until the database answers for the first time.
    Field,
}

impl TimeSource {
    pub(crate) const ALL: [Self; 3] = [Self::System, Self::Database, Self::Field];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::System => "system",
            Self::Database => "database",
            Self::Field => "field",
        }
    }
}

/// Its text gives the cause and the remedy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ClockFault {
    /// The reference is this far behind a time that was already used.
    ReferenceBehind(TimeSource, SignedDuration),
    /// The system's clock is this far ahead of the database's; negative if it is behind.
    Skewed(SignedDuration),
    NotSet(Timestamp),
}

impl fmt::Display for ClockFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::ReferenceBehind(source, lead) => write!(
                f,
                "the {}'s clock is behind a time that was already recorded, by {}, so the gateway counts on from there; \
                 set the clock, or, if it is right, withdraw the active interests and restart",
                source.name(),
                Rough(lead)
            ),
            Self::Skewed(offset) => write!(
                f,
                "the system's clock is {} {} the network's time, which is the database server's; readings are dated by \
                 that, so set whichever clock is wrong, and run NTP on both machines",
                Rough(offset),
                if offset.is_negative() { "behind" } else { "ahead of" }
            ),
            Self::NotSet(now) => {
                write!(f, "the system's clock reads {now:.0}, and readings will be dated by it; set it")
            }
        }
    }
}

/// The length of a span, in the largest unit of which it has at least two.
struct Rough(SignedDuration);

impl fmt::Display for Rough {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.0.as_secs_f64().abs();
        let units = [(86_400.0, "days"), (3_600.0, "h"), (60.0, "min")];
        let (length, unit) = units.into_iter().find(|(length, _)| seconds >= 2.0 * length).unwrap_or((1.0, "s"));
        write!(f, "{:.0} {unit}", seconds / length)
    }
}
