//! A timer of one byte, since there are a dozen for each of 16 trees. None can be set further off than 255 s.

/// The seconds that are left. Zero means that it is not running.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Countdown(pub(super) u8);

impl Countdown {
    pub(super) fn is_running(self) -> bool {
        self.0 > 0
    }

    /// Counts down by `seconds`. Returns whether the countdown has just ended.
    pub(super) fn tick(&mut self, seconds: u8) -> bool {
        let was_running = self.is_running();
        self.0 = self.0.saturating_sub(seconds);
        was_running && !self.is_running()
    }
}
