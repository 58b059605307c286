//! The paper's energy metric, in a form that cannot overflow.

use crate::link::ONE;

/// The exponent of a link's energy, as in the paper's experiment.
const ALPHA: u32 = 1;
/// The exponent of the charge left, likewise: a relay that has used 1.4% more than another counts double.
const BETA: u32 = 50;
/// Lower charges count as this one. It bounds R^−β at 10^100, and still tells any two higher charges apart.
const LEAST_CHARGE: u8 = 1;

/// The cost of a link, e^α × R^−β. Our radios send at one power, so e is the expected number of SENDs; R is the
/// sender's own charge.
pub(super) fn of_link(etx: u32, battery: u8) -> f64 {
    power(f64::from(etx) / f64::from(ONE), ALPHA) * power(100.0 / f64::from(battery.clamp(LEAST_CHARGE, 100)), BETA)
}

/// `core` has no `powi`.
fn power(base: f64, exponent: u32) -> f64 {
    (0..u32::BITS - exponent.leading_zeros())
        .rev()
        .fold(1.0, |result, bit| result * result * if exponent >> bit & 1 == 1 { base } else { 1.0 })
}

/// A cost as it is stored and sent: 9 bits of exponent and 7 of fraction, so that costs order as their codes do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost(pub(super) u16);

impl Cost {
    /// A sink's cost.
    pub(super) const ZERO: Self = Self(0);
    /// Codes this far apart differ by a factor of two.
    pub(super) const OCTAVE: u16 = 1 << 7;
    /// The value that code 0 would have if it did not mean zero. No link costs so little.
    const ORIGIN: u64 = 0.5f64.to_bits();
    const DROPPED_BITS: u32 = 52 - 7;

    pub(super) fn nearest(value: f64) -> Self {
        let rounded = value.to_bits().saturating_add(1 << (Self::DROPPED_BITS - 1));
        Self((rounded.saturating_sub(Self::ORIGIN) >> Self::DROPPED_BITS).try_into().unwrap_or(u16::MAX))
    }

    pub(super) fn value(self) -> f64 {
        if self == Self::ZERO { 0.0 } else { f64::from_bits(Self::ORIGIN + (u64::from(self.0) << Self::DROPPED_BITS)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_costs_its_sends_times_the_inverse_charge_to_the_fiftieth() {
        assert_eq!(of_link(3 * ONE, 100), 3.0);
        assert_eq!(of_link(2 * ONE, 50), 2f64.powi(51));
        assert!((of_link(ONE, 90) - 194.03).abs() < 0.01);
    }

    #[test]
    fn every_percent_lost_shows_on_the_air_and_the_worst_path_still_fits() {
        let code = |battery| Cost::nearest(of_link(ONE, battery));
        assert!((1..100).all(|battery| code(battery) > code(battery + 1)));
        assert!(Cost::nearest(255.0 * of_link(ONE * ONE, 0)) < Cost(u16::MAX));
    }

    #[test]
    fn every_code_reads_back_and_what_is_too_large_saturates() {
        assert!((0..=u16::MAX).all(|code| Cost::nearest(Cost(code).value()) == Cost(code)));
        assert_eq!((Cost::nearest(1.0), Cost::nearest(3.0)), (Cost(128), Cost(320)));
        assert_eq!(Cost::nearest(f64::INFINITY), Cost(u16::MAX));
    }
}
