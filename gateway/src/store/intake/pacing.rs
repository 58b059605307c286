//! How long reports gather in the journal before they go to SQLite.
//!
//! A commit writes a dozen pages or more, however little it holds, and that wears an SD card. So it waits for
//! several frames if they can be expected soon, and goes ahead at once if they cannot.

use std::time::Duration;

use tokio::time::Instant;

/// The longest wait. With the commit itself, a reading must be in the API within 5 s.
pub(super) const LONGEST_WAIT: Duration = Duration::from_millis(4250);
/// The frames that are worth a commit. More write less for each frame, and show readings later.
const FRAMES: u32 = 8;
/// How many gaps between frames the mean follows. More are steadier, and slower to follow a new rate.
const SMOOTHING: u32 = 8;

/// The frames that the journal has taken in this run.
#[derive(Clone, Copy)]
pub(super) struct Traffic {
    pub frames: u64,
    /// When the newest came.
    pub last: Instant,
    /// Whether a quiet spell came before the newest.
    follows_quiet: bool,
    mean_gap: Duration,
}

impl Traffic {
    pub(super) fn starting(now: Instant) -> Self {
        Self { frames: 0, last: now, follows_quiet: true, mean_gap: Duration::ZERO }
    }

    pub(super) fn add(&mut self, frames: usize, now: Instant) {
        let gap = now - self.last;
        self.follows_quiet = self.frames == 0 || gap >= LONGEST_WAIT;
        // A quiet spell says nothing of the rate after it.
        if !self.follows_quiet {
            self.mean_gap = (self.mean_gap * (SMOOTHING - 1) + gap) / SMOOTHING;
        }
        (self.frames, self.last) = (self.frames + frames as u64, now);
    }

    /// How long the first frame of a batch waits: as long as a whole batch is likely to take.
    pub(super) fn wait(&self) -> Duration {
        if self.follows_quiet { Duration::ZERO } else { (self.mean_gap * FRAMES).min(LONGEST_WAIT) }
    }

    /// Whether enough have come since the count was `forwarded`.
    pub(super) fn fills_a_batch(&self, forwarded: u64) -> bool {
        self.frames - forwarded >= FRAMES.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The wait after frames with these gaps before them, in milliseconds.
    fn wait_after(gaps: impl IntoIterator<Item = u64>) -> u128 {
        let mut traffic = Traffic::starting(Instant::now());
        for gap in gaps {
            traffic.add(1, traffic.last + Duration::from_millis(gap));
        }
        traffic.wait().as_millis()
    }

    #[test]
    fn only_steady_traffic_waits() {
        assert_eq!(wait_after([300]), 0, "the first frame");
        assert_eq!(wait_after([1000; 30].into_iter().chain([60_000])), 0, "after a quiet spell");
        assert_eq!(wait_after([1000; 8]), LONGEST_WAIT.as_millis());
        assert_eq!(wait_after([[1990, 10]; 8].concat()), LONGEST_WAIT.as_millis(), "frames in pairs");
        assert!((70..=80).contains(&wait_after([10; 30])), "a burst");
    }
}
