//! The network's time, as this gateway keeps it.
//!
//! It follows a *reference*: the clock of the Postgres server, which all gateways of a network share, or with SQLite the
//! system's clock. A sample's number follows from the time. If the time went back, nodes would take numbers again, and
//! their readings would be discarded as duplicates. So while the reference is behind, this clock counts on by itself.
//!
//! `keeper` holds those rules, `leaps` the one case in which the time does go back, and `witnesses` how the field is
//! asked for the time at a start.

mod fault;
mod keeper;
mod leaps;
#[cfg(test)]
mod tests;
mod witnesses;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

use self::keeper::{Keeper, Moment};
pub(crate) use self::{
    fault::{ClockFault, ClockHealth, TimeSource},
    keeper::ClockMemory,
    witnesses::{Doubt, FieldTime, Witnesses},
};
use super::Interest;

/// An interest starts at most this long after it was posted.
pub(crate) const START_DELAY: SignedDuration = SignedDuration::from_secs(2);
/// Two clocks that are closer than this agree. Less would take the delay of a query or of a few hops for a fault.
pub(crate) const TOLERANCE: SignedDuration = SignedDuration::from_secs(2);
/// A stored time that is further ahead of the present lies in the future. Less would hide the readings of a node whose
/// clock has drifted through an outage.
const FUTURE_MARGIN: SignedDuration = SignedDuration::from_secs(10);
/// The start of 2025. A clock that reads earlier has not been set.
pub(crate) const EARLIEST: Timestamp = Timestamp::constant(1_735_689_600, 0);

/// The last time that is not in the future. Anything that is dated later comes from a faulty node or a wrong clock.
pub(crate) fn horizon(now: Timestamp) -> Timestamp {
    shifted(now, FUTURE_MARGIN)
}

/// Adds a span of either sign, and stops at the ends of the calendar.
pub(crate) fn shifted(time: Timestamp, by: SignedDuration) -> Timestamp {
    time.checked_add(by).unwrap_or(if by.is_negative() { Timestamp::MIN } else { Timestamp::MAX })
}

/// A handle on the one clock of a gateway.
#[derive(Clone, Debug)]
pub(crate) struct Clock(Arc<Mutex<Keeper>>);

impl Clock {
    /// `is_shared` says that a database server's clock is the reference, as soon as it has been read.
    pub(crate) fn new(is_shared: bool, memory: ClockMemory) -> Self {
        Self(Arc::new(Mutex::new(Keeper::new(Moment::now(), is_shared, memory))))
    }

    /// The time, in whole milliseconds.
    pub(crate) fn now(&self) -> Timestamp {
        let now = self.with(Keeper::now);
        Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
    }

    /// The earliest that the time may really be. Whatever cannot be undone, such as removing old readings, goes by it.
    pub(crate) fn cautious_now(&self) -> Timestamp {
        self.with(Keeper::cautious_now)
    }

    pub(crate) fn health(&self) -> ClockHealth {
        self.with(Keeper::health)
    }

    /// What the next start needs to know.
    pub(crate) fn memory(&self) -> ClockMemory {
        self.with(Keeper::memory)
    }

    /// Goes on no earlier than the latest of these times, which earlier runs recorded.
    pub(crate) fn resume(&self, recorded: impl IntoIterator<Item = Timestamp>) {
        self.with(|keeper, moment| keeper.resume(moment, recorded));
    }

    /// Call it after [`resume`](Self::resume). A date that is far ahead ends every interest that has a duration, and
    /// so may leave nothing to resume from. The last arrival then shows the leap, so that it can be undone.
    pub(crate) fn note_last_arrival(&self, received: Timestamp) {
        self.with(|keeper, moment| keeper.note_last_arrival(moment, received));
    }

    /// Takes a reading of the database server's clock, which has just answered after `round_trip`.
    pub(crate) fn follow_database(&self, time: Timestamp, round_trip: Duration) {
        self.with(|keeper, moment| keeper.follow_database(moment, time, round_trip));
    }

    /// Tells the clock which interests are live. Only they have sample numbers that could be repeated.
    pub(crate) fn follow_interests(&self, live: &[Interest]) {
        self.with(|keeper, _| keeper.follow_interests(live.iter().map(|interest| interest.start)));
    }

    /// Whether the field must be asked for the time before any interest is declared, and what is known already.
    pub(crate) fn doubt(&self) -> Option<Doubt> {
        self.with(Keeper::doubt)
    }

    pub(crate) fn follow_field(&self, answer: FieldTime) {
        self.with(|keeper, moment| keeper.follow_field(moment, answer));
    }

    /// Call it before the field is told this clock's time. From then on, a better source cannot set it back.
    pub(crate) fn commit(&self) {
        self.with(|keeper, _| keeper.commit());
    }

    /// Notes that a station in the field keeps another time.
    pub(crate) fn note_dispute(&self) {
        self.with(Keeper::note_dispute);
    }

    /// Whether a station has lately kept another time, so that samples may have been taken twice.
    pub(crate) fn is_disputed(&self) -> bool {
        self.with(|keeper, moment| keeper.is_disputed(moment))
    }

    fn with<T>(&self, act: impl FnOnce(&mut Keeper, Moment) -> T) -> T {
        let mut keeper = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // Read under the lock, so that no older moment follows a newer one.
        act(&mut keeper, Moment::now())
    }
}

impl Moment {
    fn now() -> Self {
        Self { system: Timestamp::now(), instant: Instant::now() }
    }
}
