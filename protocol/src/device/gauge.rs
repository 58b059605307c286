//! Estimates the charge left in two alkaline AA cells from their voltage.

use super::radio::{TICKS_PER_SECOND, Ticks};

/// How often a host reads its supply. A reading costs about 3 µC, which comes to 0.005 µA.
pub const PERIOD: Ticks = 600 * TICKS_PER_SECOND;

/// The millivolts of the pair at 0, 10, … 100% of the usable charge. This is the usual shape at a light load and room
/// temperature, and no measurement: brands differ, and cold cells read low.
const CURVE: [u32; 11] = [2_000, 2_240, 2_380, 2_480, 2_540, 2_600, 2_660, 2_740, 2_820, 2_940, 3_160];
const STEPS: u32 = CURVE.len() as u32 - 1;

/// New alkaline cells stay below this. More is a 3.3 V regulator or lithium cells, and neither shows its charge.
const HIGHEST_MV: u16 = 3_270;
/// A supply that starts below this is a 1.8 V regulator.
const LOWEST_MV: u16 = 1_900;

/// The average follows about this many readings. More would hide more noise, and show a failing cell later.
const SMOOTHING: u32 = 16;

/// A node's battery gauge.
#[derive(Debug, Clone, Default)]
pub struct Gauge {
    /// The moving average, in millivolts times [`SMOOTHING`].
    average: Option<u32>,
}

impl Gauge {
    /// Takes the reading of one [`PERIOD`], and gives the charge left in percent if that can be told.
    ///
    /// `supply_mv` is `None` if the reading failed, or if the board knows that a regulator feeds it. The voltage alone
    /// cannot tell a 3 V regulator from cells that are almost new.
    pub fn update(&mut self, supply_mv: Option<u16>) -> Option<u8> {
        let is_from_cells = |mv: &u16| *mv <= HIGHEST_MV && (*mv >= LOWEST_MV || self.average.is_some());
        self.average = supply_mv.filter(is_from_cells).map(u32::from).map(|mv| match self.average {
            Some(average) => average - average / SMOOTHING + mv,
            None => mv * SMOOTHING,
        });
        self.average.map(|average| percent(average / SMOOTHING))
    }
}

fn percent(millivolts: u32) -> u8 {
    const PER_STEP: u32 = 100 / STEPS;
    let share_of_step = |step: &[u32]| {
        let (height, reached) = (step[1] - step[0], millivolts.clamp(step[0], step[1]) - step[0]);
        (reached * PER_STEP + height / 2) / height
    };
    CURVE.windows(2).map(share_of_step).sum::<u32>() as u8
}

/// The voltage of cells that have this share of their usable charge left, from 0 to 1. For the simulator.
pub fn millivolts(charge_left: f64) -> u16 {
    let place = charge_left.clamp(0.0, 1.0) * f64::from(STEPS);
    let step = (place as usize).min(CURVE.len() - 2);
    let height = f64::from(CURVE[step + 1] - CURVE[step]);
    (f64::from(CURVE[step]) + height * (place - step as f64) + 0.5) as u16
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn the_first_reading_gives_the_charge_that_the_curve_has_for_it() {
        for charge in 0..=100 {
            assert_eq!(Gauge::default().update(Some(millivolts(f64::from(charge) / 100.0))), Some(charge));
        }
        assert_eq!([1_950, 2_600, 3_240].map(|mv| Gauge::default().update(Some(mv))), [Some(0), Some(50), Some(100)]);
    }

    #[test]
    fn a_regulator_or_a_failed_reading_gives_no_charge() {
        for supply in [None, Some(0), Some(1_800), Some(3_300), Some(u16::MAX)] {
            assert_eq!(Gauge::default().update(supply), None);
        }
        let mut gauge = Gauge::default();
        let supplies = [Some(2_600), Some(3_300), Some(2_380), None];
        assert_eq!(supplies.map(|supply| gauge.update(supply)), [Some(50), None, Some(20), None]);
    }

    #[test]
    fn cells_that_run_down_past_the_voltage_of_a_regulator_stay_empty() {
        let mut gauge = Gauge::default();
        assert!((1_700..2_000).rev().all(|mv| gauge.update(Some(mv)) == Some(0)));
    }

    #[test]
    fn noise_of_five_percent_moves_the_charge_by_two_at_most() {
        let (mut gauge, mut rng) = (Gauge::default(), Rng::with_seed(1));
        gauge.update(Some(2_600));
        for _ in 0..1_000 {
            let charge = gauge.update(Some(rng.u16(2_570..=2_630))).unwrap();
            assert!((48..=52).contains(&charge), "{charge}");
        }
        assert_eq!((0..100).map(|_| gauge.update(Some(2_380))).last(), Some(Some(20)));
    }
}
