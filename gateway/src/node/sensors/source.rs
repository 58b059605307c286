//! How users name a sensor: `NAME=file:PATH?scale=X` or `NAME=exec:COMMAND`.

use std::path::PathBuf;
use std::str::FromStr;

use catchment_protocol::Attribute;

use crate::sys::failure::Failure;

const EXAMPLES: &str = "write it like temperature=file:/sys/class/hwmon/hwmon0/temp1_input?scale=0.001 or \
                        'level=exec:read-level --tank 2'";
const BATTERY_EXAMPLES: &str =
    "write it like file:/sys/class/power_supply/BAT0/capacity?scale=0.01 or exec:read-charge";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sensor {
    pub(crate) attribute: Attribute,
    pub(crate) source: Source,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    File {
        path: PathBuf,
        scale: f64,
    },
    /// A command for `sh -c`.
    Exec(String),
}

impl Sensor {
    /// Whether the text begins as a sensor does, whatever follows.
    pub(crate) fn begins(text: &str) -> bool {
        parts(text).is_some_and(|(_, kind, _)| ["file", "exec"].contains(&kind.as_str()))
    }
}

impl FromStr for Sensor {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self, Failure> {
        let refuse = |cause: &str| Failure::new(format!("{text:?} {cause}"), EXAMPLES);
        let (name, kind, rest) = parts(text).ok_or_else(|| refuse("is not NAME=file:PATH or NAME=exec:COMMAND"))?;
        let attribute = name.parse().map_err(|error| Failure::new(format!("{name:?} cannot name a sensor"), error))?;
        Ok(Self { attribute, source: Source::of_kind(&kind, rest, refuse)? })
    }
}

impl Source {
    /// Reads the source of a battery's charge, which has no name.
    pub(crate) fn of_battery(text: &str) -> Result<Self, Failure> {
        let refuse = |cause: &str| Failure::new(format!("{text:?} {cause}"), BATTERY_EXAMPLES);
        let (kind, rest) = kind_and_rest(text).ok_or_else(|| refuse("is not file:PATH or exec:COMMAND"))?;
        Self::of_kind(&kind, rest, refuse)
    }

    fn of_kind(kind: &str, rest: &str, refuse: impl Fn(&str) -> Failure) -> Result<Self, Failure> {
        match kind {
            "file" | "exec" if rest.is_empty() || rest.starts_with('?') => Err(refuse("names nothing to read")),
            "file" => file(rest),
            "exec" => Ok(Self::Exec(rest.into())),
            _ => Err(refuse("has a source that is neither file: nor exec:")),
        }
    }
}

/// The name, the kind in lower case, and the rest.
fn parts(text: &str) -> Option<(&str, String, &str)> {
    let (name, source) = text.split_once('=')?;
    kind_and_rest(source).map(|(kind, rest)| (name, kind, rest))
}

fn kind_and_rest(source: &str) -> Option<(String, &str)> {
    let (kind, rest) = source.split_once(':')?;
    Some((kind.trim().to_ascii_lowercase(), rest.trim()))
}

fn file(text: &str) -> Result<Source, Failure> {
    let (path, option) = text.rsplit_once('?').unwrap_or((text, "scale=1"));
    let scale = option.split_once('=').filter(|(name, _)| name.trim().eq_ignore_ascii_case("scale"));
    let scale = scale.and_then(|(_, number)| number.trim().parse().ok()).filter(|scale: &f64| scale.is_normal());
    let scale = scale.ok_or_else(|| {
        let remedy = "a file's one option is a factor other than 0, like ?scale=0.001; for more, use exec:";
        Failure::new(format!("{option:?} is not a scale"), remedy)
    })?;
    // As in a URL, `file:///sys/…` is `/sys/…`.
    let path = path.strip_prefix("//").filter(|path| path.starts_with('/')).unwrap_or(path);
    Ok(Source::File { path: path.trim_end().into(), scale })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_source_reads_in_its_usual_spellings() {
        let source = |text: &str| text.parse::<Sensor>().unwrap().source;
        let file = |scale| Source::File { path: "/sys/iio:device0/in".into(), scale };
        assert_eq!(source("t=file:/sys/iio:device0/in"), file(1.0));
        assert_eq!(source(" t = FILE:///sys/iio:device0/in?Scale=1e-3 "), file(0.001));
        assert_eq!(source("t=exec: a=1 b 'c:d?e'"), Source::Exec("a=1 b 'c:d?e'".into()));
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, expected) in [
            ("file:/a", "NAME=file:PATH"),
            ("t=/sys/a", "NAME=file:PATH"),
            ("=file:/a", "1 to 32 bytes"),
            ("t=http://a", "neither"),
            ("t=exec: ", "nothing to read"),
            ("t=file:?scale=2", "nothing to read"),
            ("t=file:/a?scale=0,001", "not a scale"),
            ("t=file:/a?scale=nan", "not a scale"),
            ("t=file:/a?offset=3", "one option"),
        ] {
            let message = text.parse::<Sensor>().unwrap_err().to_string();
            assert!(message.contains(expected), "{text}: {message}");
        }
    }
}
