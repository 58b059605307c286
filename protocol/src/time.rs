//! Time as a station's own clock tells it.

use core::ops::{Add, Sub};

/// A length of time in milliseconds. Signed, since an interest's age is negative before it starts.
pub(crate) type Millis = i64;

pub(crate) const SECOND: Millis = 1_000;
pub(crate) const MINUTE: Millis = 60 * SECOND;

/// A moment on a station's monotonic clock. Its zero means nothing, and no two stations share it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(i64);

impl Instant {
    /// The moment at which the clock shows this many milliseconds.
    pub const fn from_millis(millis: i64) -> Self {
        Self(millis)
    }

    /// What the clock shows, in milliseconds.
    pub const fn as_millis(self) -> i64 {
        self.0
    }
}

impl Add<Millis> for Instant {
    type Output = Self;

    fn add(self, millis: Millis) -> Self {
        Self(self.0.saturating_add(millis))
    }
}

impl Sub<Millis> for Instant {
    type Output = Self;

    fn sub(self, millis: Millis) -> Self {
        Self(self.0.saturating_sub(millis))
    }
}

impl Sub for Instant {
    type Output = Millis;

    fn sub(self, earlier: Self) -> Millis {
        self.0.saturating_sub(earlier.0)
    }
}

/// The first of some deadlines, any of which may be unset.
pub(crate) fn earliest(deadlines: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    deadlines.into_iter().flatten().min()
}

/// Sets a timer, unless it is already set to go off sooner.
pub(crate) fn no_later_than(timer: &mut Option<Instant>, at: Instant) {
    *timer = earliest([*timer, Some(at)]);
}

/// Whether a timer is set and has run out.
pub(crate) fn is_due(timer: Option<Instant>, now: Instant) -> bool {
    timer.is_some_and(|at| at <= now)
}
