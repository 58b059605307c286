//! A node's 32,768 Hz clock, whose rate follows the day's temperature.
//!
//! The rate is constant within each short segment of true time. So ticks and true time convert exactly, both ways.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use catchment_protocol::device::{TICKS_PER_SECOND, Ticks};
use fastrand::Rng;

use crate::agenda::{Micros, SECOND, seconds};
use crate::random::within;

const TOLERANCE: f64 = 20e-6;
/// A tuning-fork crystal is fastest at this temperature, and slows with the square of the distance from it.
const TURNOVER_CELSIUS: f64 = 25.0;
const SLOWING_PER_SQUARE_DEGREE: f64 = 0.034e-6;
/// How much warmer or colder than the field a node may be.
const OFFSET_CELSIUS: f64 = 5.0;
/// A run starts at 09:00, as the sensors' daily curves do, and the day is warmest at 15:00.
const PEAK_S: f64 = 6.0 * 3600.0;
/// How much earlier or later a node's own peak may come.
const PEAK_OFFSET_S: f64 = 3600.0;
const DAY_S: f64 = 86_400.0;

/// About 17 s, in which even a hard frost changes the rate by under 0.1 ppm.
const SEGMENT: Micros = 1 << 24;
/// A timer that is set further ahead goes off at this distance, which bounds the segments in memory.
const FURTHEST: Ticks = 3600 * TICKS_PER_SECOND;

#[derive(Clone, Copy)]
struct Segment {
    start: Micros,
    /// The clock at the start, in whole ticks and a part of one.
    ticks: Ticks,
    fraction: f64,
    ticks_per_micro: f64,
}

impl Segment {
    fn ticks_since_start(&self, now: Micros) -> f64 {
        self.fraction + (now - self.start) as f64 * self.ticks_per_micro
    }

    fn read(&self, now: Micros) -> Ticks {
        self.ticks + self.ticks_since_start(now) as Ticks
    }
}

pub(crate) struct Crystal {
    /// Its error at the turnover temperature.
    error: f64,
    mean_celsius: f64,
    amplitude_celsius: f64,
    peak_s: f64,
    /// In order and without gaps, from a little before the present. Never empty.
    segments: VecDeque<Segment>,
}

impl Crystal {
    /// `swing` is the field's lowest and highest temperature of the day.
    pub(crate) fn new(swing: &RangeInclusive<f64>, rng: &mut Rng) -> Self {
        let mut crystal = Self {
            error: within(rng, TOLERANCE),
            mean_celsius: swing.start().midpoint(*swing.end()) + within(rng, OFFSET_CELSIUS),
            amplitude_celsius: (swing.end() - swing.start()) / 2.0,
            peak_s: PEAK_S + within(rng, PEAK_OFFSET_S),
            segments: VecDeque::new(),
        };
        crystal.restart(0, rng);
        crystal
    }

    /// Starts again within the clock's first second, so that nodes that boot together do not tick together.
    pub(crate) fn restart(&mut self, now: Micros, rng: &mut Rng) {
        let first = self.segment(now, 0, rng.f64() * TICKS_PER_SECOND as f64);
        self.segments.clear();
        self.segments.push_back(first);
    }

    pub(crate) fn celsius(&self, now: Micros) -> f64 {
        self.mean_celsius + self.amplitude_celsius * (TAU * (seconds(now) - self.peak_s) / DAY_S).cos()
    }

    /// The tick that is under way. `now` must not lie before the boot, or a segment before the last time read.
    pub(crate) fn read(&mut self, now: Micros) -> Ticks {
        while self.segments.get(2).is_some_and(|third| third.start <= now) {
            self.segments.pop_front();
        }
        let index = (now - self.segments[0].start) / SEGMENT;
        self.nth(index as usize).read(now)
    }

    /// The first microsecond of a tick. For a tick that has passed, it is some time that has passed.
    pub(crate) fn when(&mut self, tick: Ticks) -> Micros {
        let tick = tick.clamp(self.segments[0].ticks, self.segments[0].ticks + FURTHEST);
        let mut index = 0;
        while self.nth(index + 1).ticks < tick {
            index += 1;
        }
        let segment = self.segments[index];
        // The estimate is rounded down, so the answer is this or a microsecond or two later.
        let estimate = ((tick - segment.ticks) as f64 - segment.fraction) / segment.ticks_per_micro;
        let mut at = segment.start + estimate as Micros;
        while segment.read(at) < tick {
            at += 1;
        }
        at
    }

    fn nth(&mut self, index: usize) -> Segment {
        while self.segments.len() <= index {
            let last = self.segments[self.segments.len() - 1];
            let end = last.start + SEGMENT;
            self.segments.push_back(self.segment(end, last.ticks, last.ticks_since_start(end)));
        }
        self.segments[index]
    }

    /// The segment at whose start the clock shows `ticks` and `more`.
    fn segment(&self, start: Micros, ticks: Ticks, more: f64) -> Segment {
        let slowing = SLOWING_PER_SQUARE_DEGREE * (self.celsius(start + SEGMENT / 2) - TURNOVER_CELSIUS).powi(2);
        let ticks_per_micro = (1.0 + self.error - slowing) * TICKS_PER_SECOND as f64 / SECOND as f64;
        Segment { start, ticks: ticks + more as Ticks, fraction: more.fract(), ticks_per_micro }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How fast the clock runs over the 1,000 s from `start`.
    fn ppm(crystal: &mut Crystal, start: Micros) -> f64 {
        let first = crystal.read(start);
        (crystal.read(start + 1000 * SECOND) - first) as f64 / TICKS_PER_SECOND as f64 * 1000.0 - 1e6
    }

    fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
        values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)))
    }

    #[test]
    fn crystals_spread_over_20_ppm_either_way_and_slow_in_the_cold() {
        let mut rng = Rng::with_seed(1);
        let mut at = |celsius| extremes((0..2000).map(|_| ppm(&mut Crystal::new(&(celsius..=celsius), &mut rng), 0)));
        let (slowest, fastest) = at(25.0);
        assert!((-20.9..-19.5).contains(&slowest) && (19.0..20.1).contains(&fastest), "{slowest} {fastest}");
        // 45 ± 5 degrees from the turnover cost 54 to 85 ppm.
        let (slowest, fastest) = at(-20.0);
        assert!((-105.1..-102.0).contains(&slowest) && (-37.0..-34.3).contains(&fastest), "{slowest} {fastest}");
    }

    #[test]
    fn the_rate_follows_the_day() {
        let mut crystal = Crystal::new(&(-20.0..=15.0), &mut Rng::with_seed(2));
        let (coldest, warmest) = extremes((0..1440).map(|minute| crystal.celsius(minute * 60 * SECOND)));
        assert!((warmest - coldest - 35.0).abs() < 0.01 && (warmest - 15.0).abs() <= 5.0);
        let (slowest, fastest) = extremes((0..86).map(|step| ppm(&mut crystal, step * 1000 * SECOND)));
        let expected = 0.034 * ((25.0 - coldest).powi(2) - (25.0 - warmest).powi(2));
        assert!((fastest - slowest - expected).abs() < 0.3, "{slowest} {fastest} {expected}");
    }

    #[test]
    fn a_timer_goes_off_in_the_first_microsecond_of_its_tick() {
        let mut rng = Rng::with_seed(3);
        let mut crystal = Crystal::new(&(-20.0..=35.0), &mut rng);
        let mut now = 5 * SECOND;
        crystal.restart(now, &mut rng);
        assert!(crystal.read(now) < TICKS_PER_SECOND);
        for _ in 0..50_000 {
            // Some timers fall on the border of two segments.
            let border = crystal.nth(2).ticks + rng.i64(0..2);
            let tick = if rng.u8(..10) == 0 { border } else { crystal.read(now) + rng.i64(1..1 << 19) };
            now = crystal.when(tick);
            assert_eq!((crystal.read(now), crystal.read(now - 1)), (tick, tick - 1));
        }
        assert!(crystal.when(Ticks::MIN) <= now && crystal.when(Ticks::MAX) > now + 3500 * SECOND);
    }
}
