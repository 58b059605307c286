//! Path and query parameters. One that a route does not know is refused: a misspelt filter would silently match everything.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use catchment_input::parse_duration;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::problem::{Problem, shortened};

pub(super) const MAX_LIMIT: u32 = 10_000;
/// The times that RFC 3339 and both databases can write.
const YEARS: std::ops::RangeInclusive<i16> = 1..=9999;

/// The `{id}` of a route, as it came.
pub(super) struct PathId(String);

impl<S: Send + Sync> FromRequestParts<S> for PathId {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let id = Path::from_request_parts(parts, state).await;
        id.map(|Path(id)| Self(id)).map_err(|_| Problem::not_found("the id is not text", "give a whole number"))
    }
}

impl PathId {
    pub(super) fn parsed<T: FromStr>(&self) -> Option<T> {
        self.0.parse().ok()
    }
}

impl fmt::Display for PathId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        shortened(&self.0).escape_debug().fmt(f)
    }
}

/// The query's parameters as they came.
pub(super) struct Query(Vec<(String, String)>);

/// Parameters that are all known, and each given once.
pub(super) struct Params(BTreeMap<String, String>);

impl<S: Send + Sync> FromRequestParts<S> for Query {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self(form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes()).into_owned().collect()))
    }
}

impl Query {
    pub(super) fn only(self, known: &[&str]) -> Result<Params, Problem> {
        let mut params = BTreeMap::new();
        for (name, value) in self.0 {
            if !known.contains(&name.as_str()) {
                return Err(Problem::unknown("parameter", &name, known));
            }
            if params.insert(name.clone(), value).is_some() {
                return Err(Problem::invalid(&name, "given twice", "give one value, and make a request for each"));
            }
        }
        Ok(Params(params))
    }

    pub(super) fn none(self) -> Result<(), Problem> {
        self.only(&[]).map(drop)
    }
}

impl Params {
    /// Reads a parameter, unless it is absent or, as from an unfilled form, empty.
    fn read<T>(&self, name: &str, remedy: &str, read: impl FnOnce(&str) -> Option<T>) -> Result<Option<T>, Problem> {
        let Some(text) = self.0.get(name).map(|text| text.trim()).filter(|text| !text.is_empty()) else {
            return Ok(None);
        };
        let refuse = || Problem::invalid(name, format!("cannot be {:?}", shortened(text)), remedy);
        read(text).map(Some).ok_or_else(refuse)
    }

    pub(super) fn parsed<T: FromStr>(&self, name: &str, remedy: &str) -> Result<Option<T>, Problem> {
        self.read(name, remedy, |text| text.parse().ok())
    }

    pub(super) fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>, Problem> {
        let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        self.read(name, &format!("use one of: {}", words.join(", ")), |text| {
            choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)).map(|(_, choice)| *choice)
        })
    }

    /// A true-or-false parameter, which is false if it is absent. An empty one is refused, since it may have been meant
    /// either way.
    pub(super) fn flag(&self, name: &str) -> Result<bool, Problem> {
        match self.choice(name, &[("true", true), ("false", false), ("1", true), ("0", false)])? {
            None if self.0.contains_key(name) => {
                Err(Problem::invalid(name, "has no value", format!("write {name}=true")))
            }
            flag => Ok(flag.unwrap_or(false)),
        }
    }

    pub(super) fn limit(&self, default: u32) -> Result<u32, Problem> {
        let remedy = format!("give a whole number from 1 to {MAX_LIMIT}, and follow `next` for more");
        let limit = self.read("limit", &remedy, |text| text.parse().ok().filter(|n| (1..=MAX_LIMIT).contains(n)))?;
        Ok(limit.unwrap_or(default))
    }

    pub(super) fn cursor<T: FromStr>(&self) -> Result<Option<T>, Problem> {
        self.parsed("cursor", "give the `next` of the page before, or leave it out to start")
    }

    pub(super) fn duration(&self, name: &str) -> Result<Option<Duration>, Problem> {
        self.read(name, "give a duration like 30s or 1h", |text| parse_duration(text).ok())
    }

    pub(super) fn time(&self, name: &str) -> Result<Option<Timestamp>, Problem> {
        self.read(name, "give a time like 2026-03-01T12:00:00Z, or a day like 2026-03-01", parse_time)
    }
}

/// RFC 3339, or a day or time with no zone, which is in UTC like all that the API prints.
fn parse_time(text: &str) -> Option<Timestamp> {
    let text = text.trim_end_matches("UTC").trim_end();
    // Unless it was escaped, the + before an offset has arrived as a space.
    let with_plus = || text.rsplit_once(' ').and_then(|(time, offset)| format!("{time}+{offset}").parse().ok());
    let without_zone = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let time: Timestamp = text.parse().ok().or_else(with_plus).or_else(without_zone)?;
    YEARS.contains(&Offset::UTC.to_datetime(time).year()).then_some(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_spellings_of_a_time_read_alike() {
        for text in [
            "2026-03-01T00:00:00Z",
            "2026-03-01t00:00:00.000z",
            "2026-03-01T02:00:00+02:00",
            "2026-03-01T02:00:00 02:00",
            "2026-02-28 19:00:00-05",
            "2026-03-01 00:00:00 UTC",
            "2026-03-01 00:00",
            "2026-03-01",
        ] {
            assert_eq!(parse_time(text), Timestamp::from_second(1_772_323_200).ok(), "{text}");
        }
    }

    #[test]
    fn an_ambiguous_or_impossible_time_is_refused() {
        for text in ["01/03/2026", "2026-02-30", "yesterday", "1772323200", "-009000-01-01T00:00:00Z", "UTC"] {
            assert_eq!(parse_time(text), None, "{text}");
        }
    }
}
