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
    const ZERO: Self = Self { digits: 0, exponent: 0 };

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
    }
}
