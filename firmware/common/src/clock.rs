//! Embassy's time in the device's ticks. A board may run embassy at any rate.

use catchment_protocol::device::{TICKS_PER_SECOND, Ticks};
use embassy_time::{Instant, TICK_HZ, Timer};

const DEVICE_HZ: u64 = TICKS_PER_SECOND as u64;

/// The time since boot.
pub fn now() -> Ticks {
    rounded_down(Instant::now().as_ticks(), TICK_HZ, DEVICE_HZ) as Ticks
}

/// Ends once [`now`] has reached `at`.
pub fn sleep_until(at: Ticks) -> Timer {
    Timer::at(Instant::from_ticks(rounded_up(at.max(0) as u64, DEVICE_HZ, TICK_HZ)))
}

// Whole seconds are converted apart, so that no product overflows however long the node has run.
// Inlined, the rates are constants, and no slow division is left between a frame and its acknowledgement.
#[inline(always)]
fn rounded_down(count: u64, from_hz: u64, to_hz: u64) -> u64 {
    count / from_hz * to_hz + count % from_hz * to_hz / from_hz
}

fn rounded_up(count: u64, from_hz: u64, to_hz: u64) -> u64 {
    count / from_hz * to_hz + (count % from_hz * to_hz).div_ceil(from_hz)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sleep_ends_in_the_first_of_the_boards_ticks_that_is_late_enough() {
        const CENTURY: u64 = 100 * 365 * 86_400 * DEVICE_HZ;
        for board_hz in [1_000, 32_768, 1_000_000, 64_000_000] {
            for at in (1..100).chain(CENTURY..CENTURY + 100) {
                let wake = rounded_up(at, DEVICE_HZ, board_hz);
                assert!(rounded_down(wake, board_hz, DEVICE_HZ) >= at);
                assert!(rounded_down(wake - 1, board_hz, DEVICE_HZ) < at);
            }
        }
    }
}
