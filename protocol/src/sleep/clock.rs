//! A neighbour's clock, as learnt from its beacons, and how far that may be off.

use crate::device::{TICKS_PER_SECOND, Ticks};

/// Rates are fractions with this many binary places.
const RATE_SHIFT: u32 = 28;
const PPM: i32 = (1 << RATE_SHIFT) / 1_000_000;
/// How far two crystals can differ: 20 ppm each, and 80 more if one is in a hard frost.
const MAX_RATE: i32 = 120 * PPM;
/// Each time stamp is rounded to a tick, at both ends.
const STAMP_ERROR: Ticks = 2;
/// A rate is measured over at least this time. Longer would be more exact, and follow the temperature later.
const BASELINE: Ticks = 200 * TICKS_PER_SECOND;
/// The least and the most that a rate is taken to have moved since it was measured. Each surprise doubles it, so that
/// a node in sun and shade reads more beacons than one in a cellar.
const MIN_WANDER: i32 = PPM / 3;
const MAX_WANDER: i32 = 16 * PPM;
/// The wander doubles in this time without a beacon, as the temperature moves on.
const WANDER_TIME: Ticks = 400 * TICKS_PER_SECOND;
/// Nothing is predicted further ahead, which keeps all products within 64 bits.
const HORIZON: Ticks = 4 * 3_600 * TICKS_PER_SECOND;

/// One moment on both clocks.
#[derive(Debug, Clone, Copy)]
struct Stamp {
    ours: Ticks,
    theirs: u32,
}

#[derive(Debug, Clone)]
pub(super) struct Clock {
    last: Stamp,
    /// Where the present measurement of the rate began.
    base: Stamp,
    /// How much faster their clock runs, and how far the measurement of that may be off.
    rate: i32,
    rate_error: i32,
    wander: i32,
}

impl Clock {
    pub(super) fn new(ours: Ticks, theirs: u32) -> Self {
        let stamp = Stamp { ours, theirs };
        Self { last: stamp, base: stamp, rate: 0, rate_error: MAX_RATE, wander: MIN_WANDER }
    }

    fn since_last(&self, ours: Ticks) -> Ticks {
        (ours - self.last.ours).clamp(-HORIZON, HORIZON)
    }

    fn drift(&self, elapsed: Ticks) -> Ticks {
        (elapsed * Ticks::from(self.rate) + (1 << (RATE_SHIFT - 1))) >> RATE_SHIFT
    }

    pub(super) fn theirs(&self, ours: Ticks) -> u32 {
        let elapsed = self.since_last(ours);
        self.last.theirs.wrapping_add((elapsed + self.drift(elapsed)) as u32)
    }

    pub(super) fn ours(&self, theirs: u32) -> Ticks {
        let elapsed = Ticks::from(theirs.wrapping_sub(self.last.theirs).cast_signed());
        self.last.ours + elapsed - self.drift(elapsed)
    }

    /// How far a prediction for this time may be off, either way.
    pub(super) fn guard(&self, ours: Ticks) -> Ticks {
        let (elapsed, wander) = (self.since_last(ours).abs(), Ticks::from(self.wander));
        let rate_error = Ticks::from(self.rate_error) + wander + wander * elapsed / WANDER_TIME;
        STAMP_ERROR + ((elapsed * rate_error) >> RATE_SHIFT)
    }

    /// Whether two crystals could have drifted so. If not, the neighbour has restarted, or the frame was recorded and
    /// sent again later.
    pub(super) fn is_possible(&self, ours: Ticks, theirs: u32) -> bool {
        let most = 4 * STAMP_ERROR + ((self.since_last(ours).abs() * Ticks::from(2 * MAX_RATE)) >> RATE_SHIFT);
        self.error(ours, theirs) <= most && self.base.ours <= self.last.ours && self.last.ours < ours
    }

    fn error(&self, ours: Ticks, theirs: u32) -> Ticks {
        Ticks::from(theirs.wrapping_sub(self.theirs(ours)).cast_signed()).abs()
    }

    /// Learns from a frame that began at these times, which must be [possible](Self::is_possible).
    pub(super) fn observe(&mut self, ours: Ticks, theirs: u32) {
        let wander = if self.error(ours, theirs) > self.guard(ours) { 2 * self.wander } else { self.wander * 15 / 16 };
        self.wander = wander.clamp(MIN_WANDER, MAX_WANDER);
        self.last = Stamp { ours, theirs };

        let baseline = (ours - self.base.ours).max(1);
        let gained = theirs.wrapping_sub(self.base.theirs).wrapping_sub(baseline as u32).cast_signed();
        let per_tick =
            |ticks: Ticks| ((ticks << RATE_SHIFT) / baseline).clamp((-MAX_RATE).into(), MAX_RATE.into()) as i32;
        // Over a long baseline the rate is an old one.
        let age_error = (Ticks::from(self.wander) * (baseline / (2 * WANDER_TIME))).min(MAX_RATE.into()) as i32;
        let error = per_tick(STAMP_ERROR * 3 / 4) + age_error;
        if error < self.rate_error || baseline >= BASELINE {
            (self.rate, self.rate_error) = (per_tick(gained.into()), error);
        }
        if baseline >= BASELINE {
            self.base = self.last;
        }
    }

    #[cfg(feature = "scramble")]
    pub(super) fn random(chaos: &mut crate::scramble::Chaos) -> Self {
        let mut stamp = || Stamp { ours: chaos.ticks(), theirs: chaos.rng.u32(..) };
        let (last, base) = (stamp(), stamp());
        let (rate, rate_error) = (chaos.rng.i32(-MAX_RATE..MAX_RATE), chaos.rng.i32(0..MAX_RATE));
        Self { last, base, rate, rate_error, wander: chaos.rng.i32(0..MAX_WANDER) }
    }
}
