//! A station's own clock.

use catchment_protocol::Instant;
use fastrand::Rng;

use crate::agenda::{MILLISECOND, Micros};
use crate::random::within;

/// The tolerance that IEEE 802.15.4 allows a crystal.
const MAX_DRIFT: f64 = 40e-6;
/// Clocks start anywhere in their first day, so that no station can rely on another's zero.
const MAX_OFFSET_MS: i64 = 86_400_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    offset_ms: i64,
    /// How fast it runs; 1 is true time.
    rate: f64,
}

impl Clock {
    /// A gateway's clock, which is kept right over the network.
    pub(super) const EXACT: Self = Self { offset_ms: 0, rate: 1.0 };

    pub(super) fn crystal(rng: &mut Rng) -> Self {
        Self { offset_ms: 0, rate: 1.0 + within(rng, MAX_DRIFT) }
    }

    /// Loses the time, as at a boot. The crystal stays the same.
    pub(super) fn restart(&mut self, rng: &mut Rng) {
        self.offset_ms = rng.i64(0..MAX_OFFSET_MS);
    }

    pub(super) fn read(&self, now: Micros) -> Instant {
        Instant::from_millis(self.offset_ms + (now as f64 * self.rate) as i64 / MILLISECOND as i64)
    }

    /// The true time by which the clock has reached `instant`.
    pub(super) fn when(&self, instant: Instant) -> Micros {
        let own = instant.as_millis().saturating_sub(self.offset_ms) as f64 * MILLISECOND as f64;
        // A microsecond more outweighs any rounding. The cast saturates.
        (own / self.rate + 1.0).ceil() as Micros
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::agenda::SECOND;

    #[test]
    fn crystals_spread_over_40_ppm_either_way() {
        let mut rng = Rng::with_seed(1);
        let gains: Vec<_> =
            (0..1000).map(|_| Clock::crystal(&mut rng).read(1000 * SECOND).as_millis() - 1_000_000).collect();
        assert_eq!((gains.iter().min(), gains.iter().max()), (Some(&-40), Some(&39)));
    }

    #[test]
    fn a_timer_goes_off_as_the_clock_reaches_it() {
        let mut rng = Rng::with_seed(2);
        for _ in 0..10_000 {
            let mut clock = Clock::crystal(&mut rng);
            clock.restart(&mut rng);
            let instant = clock.read(rng.u64(SECOND..1 << 46));
            let at = clock.when(instant);
            assert!(clock.read(at) == instant && clock.read(at - 4) < instant);
        }
        assert_eq!(Clock::EXACT.when(Instant::from_millis(i64::MAX)), Micros::MAX);
        assert_eq!(Clock::EXACT.when(Instant::from_millis(i64::MIN)), 0);
    }
}
