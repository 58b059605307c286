//! Durations as people write them.

use std::fmt::Write;
use std::time::Duration;

use jiff::{Span, SpanRelativeTo};
use serde_json::Value as Json;

use super::field::quote;

const DAY_MS: u64 = 86_400_000;
/// Keeps every sum of durations far inside 64 bits of microseconds.
const LONGEST: Duration = Duration::from_millis(100 * 365 * DAY_MS);
const SPELLINGS: &str =
    "write it like \"500ms\", \"10 min\", \"1h30m\", \"7d\" or \"PT10S\", or as a number of seconds";

/// Why something is not a duration.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}; {remedy}")]
#[non_exhaustive]
pub struct DurationError {
    /// What is wrong.
    pub problem: String,
    /// What to write instead.
    pub remedy: &'static str,
}

enum Fault {
    Spelling,
    Negative,
    TooLong,
    Calendar,
    Ambiguous,
}

impl Fault {
    fn about(self, shown: &str) -> DurationError {
        let (problem, remedy) = match self {
            Fault::Spelling => ("is not a duration", SPELLINGS),
            Fault::Negative => ("is negative", "give a duration of zero or more"),
            Fault::TooLong => ("is longer than 100 years", "give a shorter duration"),
            Fault::Calendar => ("counts months or years, whose length varies", "write it in days, like \"30d\""),
            Fault::Ambiguous => {
                ("can be read in two ways", "name each unit and use no separator, like \"1h30m\" or \"1500ms\"")
            }
        };
        DurationError { problem: format!("{shown} {problem}"), remedy }
    }
}

/// Reads `500ms`, `10 min`, `1h30m`, `1.5h`, `7d`, `01:30:00`, `PT10S` or a number of seconds. A day is 24 hours.
pub fn parse_duration(text: &str) -> Result<Duration, DurationError> {
    parse(text).map_err(|fault| fault.about(&quote(text)))
}

/// Reads a duration given as text (see [`parse_duration`]) or as a number of seconds.
pub fn duration_from_json(value: &Json) -> Result<Duration, DurationError> {
    match (value.as_str(), value.as_f64()) {
        (Some(text), _) => parse_duration(text),
        (_, Some(seconds)) => from_seconds(seconds).map_err(|fault| fault.about(&value.to_string())),
        _ => Err(Fault::Spelling.about(&super::field::describe(value))),
    }
}

/// Writes a duration exactly and briefly, as in `1h30m` or `1s500ms`. [`parse_duration`] reads it back.
pub fn format_duration(duration: Duration) -> String {
    const MS: u128 = 1_000_000;
    let units = [
        ("d", DAY_MS as u128 * MS),
        ("h", 3_600_000 * MS),
        ("m", 60_000 * MS),
        ("s", 1000 * MS),
        ("ms", MS),
        ("us", 1000),
        ("ns", 1),
    ];
    let mut rest = duration.as_nanos();
    let mut text = String::new();
    for (unit, nanos) in units {
        if rest >= nanos {
            let _ = write!(text, "{}{unit}", rest / nanos);
            rest %= nanos;
        }
    }
    if text.is_empty() { "0s".to_owned() } else { text }
}

fn parse(text: &str) -> Result<Duration, Fault> {
    // Splitting also turns the no-break spaces of pasted text into plain ones.
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    if has_thousands_comma(&text) || text.matches(':').count() == 1 {
        return Err(Fault::Ambiguous);
    }
    if let Some(seconds) = number(&text) {
        return from_seconds(seconds);
    }
    let Ok(span) = text.parse::<Span>() else { return fractional(&text) };
    if span.is_negative() {
        return Err(Fault::Negative);
    }
    if span.get_years() != 0 || span.get_months() != 0 {
        return Err(Fault::Calendar);
    }
    let signed = span.to_duration(SpanRelativeTo::days_are_24_hours()).map_err(|_| Fault::TooLong)?;
    within_limit(signed.unsigned_abs())
}

/// `1,500 ms` is a second and a half in English, and a thousandth of that in German.
fn has_thousands_comma(text: &str) -> bool {
    text.match_indices(',').any(|(at, _)| {
        text[..at].ends_with(|c: char| c.is_ascii_digit())
            && text[at + 1..].bytes().take_while(u8::is_ascii_digit).count() == 3
    })
}

/// One number and one unit, for what jiff leaves out: `1.5d`, `.5s`.
fn fractional(text: &str) -> Result<Duration, Fault> {
    let (count, unit) = text.split_at(text.find(char::is_alphabetic).ok_or(Fault::Spelling)?);
    let count = number(count.trim_end()).filter(|_| unit.chars().all(char::is_alphabetic)).ok_or(Fault::Spelling)?;
    let one: Span = format!("1{unit}").parse().map_err(|_| Fault::Spelling)?;
    let one = one.to_duration(SpanRelativeTo::days_are_24_hours()).map_err(|_| Fault::Calendar)?;
    from_seconds(count * one.as_secs_f64())
}

fn number(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

fn from_seconds(seconds: f64) -> Result<Duration, Fault> {
    if seconds < 0.0 {
        return Err(Fault::Negative);
    }
    // Whole microseconds, so that 0.1 means 100 ms and not its binary neighbour. The cast saturates.
    within_limit(Duration::from_micros((seconds * 1e6).round() as u64))
}

fn within_limit(duration: Duration) -> Result<Duration, Fault> {
    if duration <= LONGEST { Ok(duration) } else { Err(Fault::TooLong) }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn usual_spellings() {
        for (ms, spellings) in [
            (0, &["0", "0s", "PT0S"][..]),
            (500, &["500ms", "0.5s", ".5s", "0.5", "0,5 s", "500 milliseconds", "PT0.5S"]),
            (600_000, &["10 min", "10m", "10\u{a0}Minutes", " 600 ", "PT10M", "pt10m", "10 MIN", "00:10:00", "6e2"]),
            (5_400_000, &["1h30m", "1h 30m", "1.5h", "1 hour, 30 minutes", "PT1H30M", "90 mins"]),
            (7 * DAY_MS, &["7d", "1w", "P7D", "1 week", "168h"]),
            (DAY_MS * 3 / 2, &["1.5d", "1.5 days", "1d12h", "P1DT12H"]),
        ] {
            for text in spellings {
                assert_eq!(parse_duration(text), Ok(Duration::from_millis(ms)), "{text}");
            }
        }
        assert_eq!(duration_from_json(&json!(0.1)), Ok(Duration::from_millis(100)));
    }

    #[test]
    fn refusals_name_the_cause() {
        for (cause, texts) in [
            ("not a duration", &["", "soon", "10 parsecs", "nan", "inf", "1h30"][..]),
            ("negative", &["-5s", "-1", "5s ago", "-1.5d"]),
            ("months or years", &["1 month", "P1Y", "1.5 years"]),
            ("100 years", &["1e30", "40000d", "99999999999999999999999s"]),
            ("two ways", &["1,500 ms", "1,000", "10:30"]),
        ] {
            for text in texts {
                assert!(parse_duration(text).unwrap_err().problem.contains(cause), "{text}");
            }
        }
        assert!(duration_from_json(&json!(true)).is_err());
    }

    #[test]
    fn formatted_durations_read_back() {
        assert_eq!(format_duration(Duration::from_secs(5400)), "1h30m");
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let bits = rng.u32(1..61);
            let duration = Duration::from_nanos(rng.u64(..1 << bits));
            assert_eq!(parse_duration(&format_duration(duration)), Ok(duration));
        }
    }
}
