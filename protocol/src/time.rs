//! Time on a station's own clock.

use core::{
    fmt,
    num::NonZeroU64,
    ops::{Add, Sub},
};

/// A length of time in milliseconds. Signed, since an interest's age is negative before it starts.
pub(crate) type Millis = i64;

pub(crate) const SECOND: Millis = 1_000;
pub(crate) const MINUTE: Millis = 60 * SECOND;

/// A moment on a station's monotonic clock. Its zero means nothing, and no two stations share it.
// A node holds hundreds of instants. Counting from `i64::MIN`, and never 0, makes an `Option` of one no larger; packing
// saves padding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C, packed(4))]
pub struct Instant(NonZeroU64);

impl Instant {
    /// The moment at which the clock shows this many milliseconds.
    pub const fn from_millis(millis: i64) -> Self {
        match NonZeroU64::new((millis ^ i64::MIN).cast_unsigned()) {
            Some(count) => Self(count),
            None => Self(NonZeroU64::MIN),
        }
    }

    /// What the clock shows, in milliseconds.
    pub const fn as_millis(self) -> i64 {
        self.0.get().cast_signed() ^ i64::MIN
    }
}

impl fmt::Debug for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Instant").field(&self.as_millis()).finish()
    }
}

impl Add<Millis> for Instant {
    type Output = Self;

    fn add(self, millis: Millis) -> Self {
        Self::from_millis(self.as_millis().saturating_add(millis))
    }
}

impl Sub<Millis> for Instant {
    type Output = Self;

    fn sub(self, millis: Millis) -> Self {
        Self::from_millis(self.as_millis().saturating_sub(millis))
    }
}

impl Sub for Instant {
    type Output = Millis;

    fn sub(self, earlier: Self) -> Millis {
        self.as_millis().saturating_sub(earlier.as_millis())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn instants_count_and_order_like_their_milliseconds_and_stop_at_the_ends() {
        let millis = [i64::MIN + 1, -1 << 40, -1, 0, 1, 1 << 40, i64::MAX];
        for (a, b) in millis.into_iter().flat_map(|a| millis.map(|b| (a, b))) {
            let (first, second) = (Instant::from_millis(a), Instant::from_millis(b));
            assert_eq!((first.as_millis(), first.cmp(&second), first - second), (a, a.cmp(&b), a.saturating_sub(b)));
            assert_eq!([first + b, first - b], [a.saturating_add(b), a.saturating_sub(b)].map(Instant::from_millis));
        }
        assert_eq!(size_of::<Option<Instant>>(), 8);
    }
}
