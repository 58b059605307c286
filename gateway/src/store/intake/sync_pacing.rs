//! Spaces out the journal's syncs while frames come very fast.
//!
//! A quick disk would otherwise sync for every few frames, which takes CPU from the radios and the database. At such
//! rates the ACKs queue for their radios anyway.

use std::time::Duration;

use tokio::time::Instant;

/// What twenty full channels deliver. Less would delay the ACKs of a real field.
const FAST_FRAMES_PER_S: f64 = 4000.0;
/// The time over which the rate is taken. Shorter would take a burst for a lasting rate.
const WINDOW: Duration = Duration::from_millis(50);
/// From the start of one sync to the next. Longer saves more, until the radios run out of ACKs to send.
const SPACING: Duration = Duration::from_millis(3);

pub(super) struct SyncPacing {
    window_start: Instant,
    frames: usize,
    is_fast: bool,
}

impl SyncPacing {
    pub(super) fn starting(now: Instant) -> Self {
        Self { window_start: now, frames: 0, is_fast: false }
    }

    /// Notes a sync that starts now, and gives the earliest time for the next, if it must wait.
    pub(super) fn add(&mut self, frames: usize, now: Instant) -> Option<Instant> {
        self.frames += frames;
        let elapsed = now - self.window_start;
        if elapsed >= WINDOW {
            let is_fast = self.frames as f64 >= FAST_FRAMES_PER_S * elapsed.as_secs_f64();
            *self = Self { is_fast, ..Self::starting(now) };
        }
        self.is_fast.then(|| now + SPACING)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lasting_high_rate_delays_a_sync() {
        let mut now = Instant::now();
        let mut pacing = SyncPacing::starting(now);
        let mut delayed = |syncs, frames, gap_ms| {
            let is_delayed = |_: &usize| {
                now += Duration::from_millis(gap_ms);
                pacing.add(frames, now).is_some()
            };
            (0..syncs).filter(is_delayed).count()
        };
        assert_eq!(delayed(1000, 1, 1), 0, "five full channels");
        assert_eq!(delayed(1, 100, 1) + delayed(99, 1, 1), 0, "a burst");
        assert!(delayed(1000, 10, 1) > 900);
        assert_eq!(delayed(1, 1, 1000), 0, "the first frame after it");
    }
}
