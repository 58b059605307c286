//! The gateway's calendar time, which never goes back.
//!
//! A sample's number follows from the time. If that went back, nodes would take numbers again, and their readings
//! would be discarded as duplicates. So while the system's clock is behind, this one runs on by itself.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

/// While this clock is ahead of the system's, it runs slow by one part in this many, until the two agree. Running
/// slower still would outrun the corrections that keep nodes in step.
const SLOWDOWN: u32 = 1000;
/// A greater lead would take years to slew away. It means that the system's clock is not set, so this one does not slow
/// down.
const MAX_SLEWED_LEAD: SignedDuration = SignedDuration::from_hours(24);
/// An interest starts at most this long after it was posted.
pub(crate) const START_DELAY: Duration = Duration::from_secs(2);

/// The gateway's clock. It holds the last time at which it agreed with the system's or was set, and the monotonic
/// instant of that.
#[derive(Clone, Debug)]
pub(crate) struct Clock(Arc<Mutex<(Timestamp, Instant)>>);

impl Clock {
    /// Whether the system's clock is so far behind that the time is only known to be no earlier than this one's.
    pub(crate) fn is_a_guess(&self) -> bool {
        self.lead() > START_DELAY
    }

    /// Goes on from `time`, if that is later.
    pub(crate) fn advance_to(&self, time: Timestamp) {
        self.at(time, Instant::now());
    }

    /// A clock that starts at `floor`, or at the system's time if that is later.
    pub(crate) fn not_before(floor: Option<Timestamp>) -> Self {
        Self(Arc::new(Mutex::new((floor.unwrap_or(Timestamp::UNIX_EPOCH), Instant::now()))))
    }

    /// The time, in whole milliseconds.
    pub(crate) fn now(&self) -> Timestamp {
        let now = self.at(Timestamp::now(), Instant::now());
        Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
    }

    /// How far the system's clock is behind this one.
    pub(crate) fn lead(&self) -> Duration {
        let system = Timestamp::now();
        self.at(system, Instant::now()).duration_since(system).try_into().unwrap_or_default()
    }

    fn at(&self, system: Timestamp, instant: Instant) -> Timestamp {
        let mut anchor = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let elapsed = instant.saturating_duration_since(anchor.1);
        let lead = anchor.0.checked_add(elapsed).unwrap_or(anchor.0).duration_since(system);
        let slewed = if lead < MAX_SLEWED_LEAD { elapsed / SLOWDOWN } else { Duration::ZERO };
        let own = anchor.0.checked_add(elapsed - slewed).unwrap_or(anchor.0);
        if system >= own {
            *anchor = (system, instant);
        }
        system.max(own)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_the_system_forward_but_not_back_and_then_rejoins_it() {
        let (clock, start) = (Clock::not_before(None), Instant::now());
        let at = |system, elapsed| {
            clock.at(Timestamp::from_second(system).unwrap(), start + Duration::from_secs(elapsed)).as_second()
        };
        assert_eq!(at(5_000, 0), 5_000);
        assert_eq!(at(90_000, 1), 90_000);
        assert_eq!(at(90_998, 1_001), 90_999, "the system's clock went back 2 s");
        assert_eq!(at(92_998, 3_001), 92_998);
        assert_eq!(at(0, 5_001), 94_998, "the system's clock was reset");
    }
}
