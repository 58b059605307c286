//! The model of a neighbour's clock, against crystals whose true time is known.

use core::f64::consts::TAU;

use fastrand::Rng;
use proptest::prelude::*;

use crate::{
    device::{TICKS_PER_SECOND, Ticks},
    sleep::clock::Clock,
    testing::*,
};

const SECOND: Ticks = TICKS_PER_SECOND;
const DAY: Ticks = 86_400 * SECOND;

/// A clock whose rate against ours swings about its mean once a day.
#[derive(Debug)]
struct Crystal {
    start: u32,
    mean_ppm: f64,
    swing_ppm: f64,
}

impl Crystal {
    fn at(&self, ours: Ticks) -> u32 {
        let radians_per_tick = TAU / DAY as f64;
        let swing = self.swing_ppm * (1.0 - (ours as f64 * radians_per_tick).cos()) / radians_per_tick;
        let gained = (self.mean_ppm * ours as f64 + swing) / 1e6;
        self.start.wrapping_add((ours + gained.floor() as Ticks) as u32)
    }

    fn error_of(&self, clock: &Clock, ours: Ticks) -> Ticks {
        Ticks::from(clock.theirs(ours).wrapping_sub(self.at(ours)).cast_signed()).abs()
    }

    /// A model that has read a frame each minute for a quarter of an hour, and the time of the last.
    fn learnt(&self) -> (Clock, Ticks) {
        let mut clock = Clock::new(0, self.at(0));
        let times = (1..=15).map(|minute| minute * 60 * SECOND);
        let last = times.inspect(|ours| clock.observe(*ours, self.at(*ours))).fold(0, Ticks::max);
        (clock, last)
    }
}

fn crystal(swing_ppm: f64) -> impl Strategy<Value = Crystal> {
    (any::<u32>(), swing_ppm - 110.0..110.0 - swing_ppm).prop_map(move |(start, mean_ppm)| Crystal {
        start,
        mean_ppm,
        swing_ppm,
    })
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn one_frame_gives_a_guard_that_covers_any_rate(crystal in crystal(0.0), ours in 0..3_600 * SECOND) {
        let clock = Clock::new(0, crystal.at(0));
        prop_assert!(crystal.error_of(&clock, ours) <= clock.guard(ours));
    }

    #[test]
    fn a_learnt_rate_narrows_the_guard_and_converts_both_ways(crystal in crystal(0.0)) {
        let (clock, last) = crystal.learnt();
        let ours = last + 120 * SECOND;
        prop_assert!(crystal.error_of(&clock, ours) <= clock.guard(ours));
        prop_assert!(10 * clock.guard(ours) < Clock::new(last, 0).guard(ours));
        prop_assert!((clock.ours(clock.theirs(ours)) - ours).abs() <= 1);
    }

    /// A miss costs only a retry, and the model widens its guard by them, so a few are allowed.
    #[test]
    fn the_guard_follows_the_days_temperature(crystal in crystal(10.0), seed: u64) {
        let (mut rng, (mut clock, mut ours)) = (Rng::with_seed(seed), crystal.learnt());
        let (mut frames, mut misses) = (0, 0);
        while ours < 2 * DAY {
            ours += rng.i64(16 * SECOND..240 * SECOND);
            prop_assert!(clock.is_possible(ours, crystal.at(ours)));
            prop_assert!(clock.guard(ours) < SECOND / 200, "{}", clock.guard(ours));
            frames += 1;
            misses += u32::from(crystal.error_of(&clock, ours) > clock.guard(ours));
            clock.observe(ours, crystal.at(ours));
        }
        prop_assert!(misses * 20 < frames, "{} of {}", misses, frames);
    }

    #[test]
    fn a_frame_that_is_sent_again_later_is_refused(crystal in crystal(0.0), delay in SECOND / 20..60 * SECOND) {
        let (clock, last) = crystal.learnt();
        let sent = last + 16 * SECOND;
        prop_assert!(clock.is_possible(sent, crystal.at(sent)));
        prop_assert!(!clock.is_possible(sent + delay, crystal.at(sent)));
    }
}
