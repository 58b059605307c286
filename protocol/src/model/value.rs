//! A measured value, kept as the decimal that the sensor gave.

use core::{
    cmp::Ordering,
    fmt::{self, Write},
    str::FromStr,
};

use heapless::String;

/// Significant digits in a value: the most that survive a trip through an `f64`.
const DIGITS: u32 = 15;

/// Powers of ten up to this one are exact in an `f64`, so one multiplication or division rounds correctly.
const EXACT_POWER: u8 = 22;

/// A finite decimal number of up to 15 significant digits.
///
/// Decimal, so that 21.3 stays 21.3, takes three bytes on the air, and needs no floating point on a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value {
    /// Has no trailing zeros, so that equal values have equal fields.
    digits: i64,
    exponent: i8,
}

impl Value {
    pub(crate) const ZERO: Self = Self { digits: 0, exponent: 0 };

    /// The value `digits` × 10^`exponent`, so `new(213, -1)` is 21.3. `None` if it has too many digits or is too large.
    pub fn new(mut digits: i64, mut exponent: i8) -> Option<Self> {
        if digits == 0 {
            return Some(Self::ZERO);
        }
        while digits % 10 == 0 {
            digits /= 10;
            exponent = exponent.checked_add(1)?;
        }
        (digits.unsigned_abs() < 10u64.pow(DIGITS)).then_some(Self { digits, exponent })
    }

    /// The nearest value. `None` for NaN, for infinities, and from about 10^127 on.
    pub fn from_f64(number: f64) -> Option<Self> {
        let mut text = String::<32>::new();
        write!(text, "{number:.*e}", DIGITS as usize - 1).ok()?;
        let (mantissa, exponent) = text.split_once('e')?;
        let mut digits = mantissa.chars().filter_map(|c| c.to_digit(10)).fold(0, |sum, d| sum * 10 + i64::from(d));
        let mut exponent = exponent.parse::<i32>().ok()? - (DIGITS as i32 - 1);
        while digits != 0 && (exponent < i32::from(i8::MIN) || digits % 10 == 0) {
            digits /= 10;
            exponent += 1;
        }
        if digits == 0 {
            return Some(Self::ZERO);
        }
        Self::new(if number < 0.0 { -digits } else { digits }, exponent.try_into().ok()?)
    }

    /// The nearest `f64`, which prints with the same digits.
    pub fn to_f64(self) -> f64 {
        let power = self.exponent.unsigned_abs();
        if power <= EXACT_POWER {
            let scale = 10u128.pow(power.into()) as f64;
            return if self.exponent < 0 { self.digits as f64 / scale } else { self.digits as f64 * scale };
        }
        let mut text = String::<32>::new();
        write!(text, "{}e{}", self.digits, self.exponent).ok().and_then(|()| text.parse().ok()).unwrap_or_default()
    }

    /// The sum, which is exact if it has at most 15 digits, and else rounded to them. `None` if it is too large.
    pub(crate) fn plus(self, other: Self) -> Option<Self> {
        if self == Self::ZERO || other == Self::ZERO {
            return Some(if self == Self::ZERO { other } else { self });
        }
        let (high, low) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        // An `i128` has room for 38 digits. What lies further down is far below the last one that is kept.
        let apart = u32::from(high.exponent.abs_diff(low.exponent));
        let raised = apart.min(38 - DIGITS);
        let lowered = 10i64.checked_pow(apart - raised).map_or(0, |scale| low.digits / scale);
        let sum = i128::from(high.digits) * 10i128.pow(raised) + i128::from(lowered);
        let excess = sum.unsigned_abs().checked_ilog10().map_or(0, |log| (log + 1).saturating_sub(DIGITS));
        let scale = 10i128.pow(excess);
        let exponent = i32::from(high.exponent) - raised as i32 + excess as i32;
        Self::new(((sum + sum.signum() * (scale / 2)) / scale).try_into().ok()?, exponent.try_into().ok()?)
    }

    /// Both bounds are included.
    pub(crate) fn is_within(self, min: Option<Self>, max: Option<Self>) -> bool {
        min.is_none_or(|min| self >= min) && max.is_none_or(|max| self <= max)
    }

    pub(crate) fn parts(self) -> (i64, i8) {
        (self.digits, self.exponent)
    }

    /// The size without the sign: where the first digit stands, then the digits padded to full length.
    fn magnitude(self) -> (i32, u64) {
        let size = self.digits.unsigned_abs();
        let length = size.checked_ilog10().map_or(0, |log| log + 1);
        (i32::from(self.exponent) + length as i32, size * 10u64.pow(DIGITS - length))
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        self.digits.signum().cmp(&other.digits.signum()).then_with(|| {
            let by_size = self.magnitude().cmp(&other.magnitude());
            if self.digits < 0 { by_size.reverse() } else { by_size }
        })
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_f64().fmt(f)
    }
}

/// The text is no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a value is a finite number, such as 21.3 or -4e2")]
#[non_exhaustive]
pub struct InvalidValue;

impl FromStr for Value {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        text.trim().parse().ok().and_then(Self::from_f64).ok_or(InvalidValue)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;
    use std::string::ToString;

    #[test]
    fn a_value_prints_as_it_was_given() {
        for text in ["21.3", "-0.001", "0", "101325.25", "123456789012345", "2.74963", "1500"] {
            assert_eq!(text.parse::<Value>().unwrap().to_string(), text);
        }
        assert_eq!(Value::from_f64(0.1 + 0.2), Value::new(3, -1));
    }

    #[test]
    fn what_is_not_a_finite_number_is_no_value() {
        for number in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX] {
            assert_eq!(Value::from_f64(number), None);
        }
        assert_eq!(Value::from_f64(f64::MIN_POSITIVE), Value::new(0, 0));
        assert_eq!(Value::new(i64::MIN, 0), None);
        assert_eq!(Value::new(10, i8::MAX), None);
    }

    #[test]
    fn a_sum_is_exact_as_far_as_its_digits_go() {
        for [a, b, sum] in [
            ["21.3", "-21.2", "0.1"],
            ["1e100", "0", "1e100"],
            ["1e-100", "-1e100", "-1e100"],
            ["999999999999999", "0.5", "1e15"],
            ["-123456789012345", "-0.4", "-123456789012345"],
        ] {
            assert_eq!(a.parse::<Value>().unwrap().plus(b.parse().unwrap()), sum.parse().ok(), "{a} + {b}");
        }
    }

    fn value() -> impl Strategy<Value = Value> {
        let digits = prop_oneof![-1000i64..1000, -999_999_999_999_999i64..=999_999_999_999_999];
        (digits, prop_oneof![-3i8..3, -128i8..100]).prop_map(|(digits, exponent)| Value::new(digits, exponent).unwrap())
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn values_survive_an_f64_and_order_like_one(a in value(), b in value()) {
            prop_assert_eq!(Value::from_f64(a.to_f64()), Some(a));
            prop_assert_eq!(a.partial_cmp(&b), a.to_f64().partial_cmp(&b.to_f64()));
        }

        #[test]
        fn values_add_like_an_f64(a in value(), b in value()) {
            let (sum, a, b) = (a.plus(b).unwrap().to_f64(), a.to_f64(), b.to_f64());
            prop_assert!((sum - (a + b)).abs() <= 1e-14 * (a.abs() + b.abs()));
        }
    }
}
