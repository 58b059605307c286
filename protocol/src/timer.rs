//! Two timers for control messages: a beacon that slows down, and a throttle for messages that others can trigger.

use fastrand::Rng;

use crate::{
    Instant,
    time::{Millis, is_due},
};

/// A random time from zero to `most`.
pub(crate) fn up_to(rng: &mut Rng, most: Millis) -> Millis {
    rng.i64(0..=most.max(0))
}

/// A random time from half of `most` to all of it.
pub(crate) fn about(rng: &mut Rng, most: Millis) -> Millis {
    most - up_to(rng, most / 2)
}

/// Moves a timer back to `latest` if it is set for later, which only corruption can cause.
pub(crate) fn clamp_timer(timer: &mut Option<Instant>, latest: Instant) {
    *timer = timer.map(|at| at.min(latest));
}

/// A timer that fires for ever, at random gaps that double from `MIN` to `MAX`, as in Trickle (RFC 6206).
#[derive(Debug, Clone)]
pub(crate) struct Beacon<const MIN: Millis, const MAX: Millis> {
    at: Instant,
    gap: Millis,
}

impl<const MIN: Millis, const MAX: Millis> Beacon<MIN, MAX> {
    pub(crate) fn new(now: Instant, rng: &mut Rng) -> Self {
        Self { at: now + up_to(rng, MIN), gap: MIN }
    }

    /// Starts again from the shortest gap.
    pub(crate) fn reset(&mut self, now: Instant, rng: &mut Rng) {
        self.gap = MIN;
        self.no_later_than(now + up_to(rng, MIN));
    }

    pub(crate) fn no_later_than(&mut self, at: Instant) {
        self.at = self.at.min(at);
    }

    pub(crate) fn deadline(&self) -> Instant {
        self.at
    }

    /// Notes that the message was sent, by this timer or not, and schedules the next.
    pub(crate) fn sent(&mut self, now: Instant, rng: &mut Rng) {
        self.gap = self.gap.saturating_mul(2).clamp(MIN, MAX);
        self.at = now + about(rng, self.gap);
    }

    pub(crate) fn audit(&mut self, now: Instant) {
        self.no_later_than(now + MAX);
    }
}

/// A timer that fires on request: within `MIN` at first, but ever later, up to `MAX`, while requests keep coming.
#[derive(Debug, Clone, Default)]
pub(crate) struct Throttle<const MIN: Millis, const MAX: Millis> {
    at: Option<Instant>,
    last: Option<Instant>,
    gap: Millis,
}

impl<const MIN: Millis, const MAX: Millis> Throttle<MIN, MAX> {
    pub(crate) fn request(&mut self, now: Instant, rng: &mut Rng) {
        if self.at.is_some() {
            return;
        }
        let quiet = self.last.map_or(Millis::MAX, |last| (now - last).max(0));
        self.gap = if quiet / 4 > self.gap { MIN } else { self.gap.saturating_mul(2).clamp(MIN, MAX) };
        self.at = Some(now + (self.gap - quiet).max(0) + up_to(rng, MIN));
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.at
    }

    pub(crate) fn is_due(&self, now: Instant) -> bool {
        is_due(self.at, now)
    }

    /// Notes that the message was sent, by this timer or not, which meets any waiting request.
    pub(crate) fn sent(&mut self, now: Instant) {
        if self.at.take().is_some() {
            self.last = Some(now);
        }
    }

    pub(crate) fn audit(&mut self, now: Instant) {
        clamp_timer(&mut self.at, now + MAX + MIN);
        clamp_timer(&mut self.last, now);
    }
}

#[cfg(feature = "scramble")]
mod scramble {
    use super::*;
    use crate::scramble::{Chaos, Scramble};

    impl<const MIN: Millis, const MAX: Millis> Scramble for Beacon<MIN, MAX> {
        fn scramble(&mut self, chaos: &mut Chaos) {
            *self = Self { at: chaos.instant(), gap: chaos.millis() };
        }
    }

    impl<const MIN: Millis, const MAX: Millis> Scramble for Throttle<MIN, MAX> {
        fn scramble(&mut self, chaos: &mut Chaos) {
            *self = Self { at: chaos.timer(), last: chaos.timer(), gap: chaos.millis() };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::at;

    #[test]
    fn a_reply_slows_down_under_pressure_and_is_quick_again_after_a_pause() {
        let (mut reply, mut rng, mut now) = (Throttle::<100, 6_400>::default(), Rng::with_seed(1), at(0));
        let mut wait = |now: &mut Instant| {
            reply.request(*now, &mut rng);
            let waited = reply.deadline().unwrap() - *now;
            *now = *now + waited;
            reply.sent(*now);
            waited
        };
        let waits: std::vec::Vec<_> = (0..10).map(|_| wait(&mut now)).collect();
        assert!(waits[0] <= 100 && (6_400..=6_500).contains(&waits[9]), "{waits:?}");
        assert!(wait(&mut (now + 30_000)) <= 100);
    }
}
