//! Reads the TOML file into text values. No message quotes its lines, which may hold a password.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use catchment_input::{decode_text, nearest};
use toml::de::{DeTable, DeValue};

use super::KEYS;
use crate::sys::failure::Failure;
use crate::sys::{files, key};

const MAX_BYTES: u64 = 64 * 1024;

pub(super) struct ConfigFile {
    path: PathBuf,
    entries: BTreeMap<&'static str, Entry>,
}

pub(super) struct Entry {
    pub(super) texts: Vec<String>,
    /// The file, line and key.
    pub(super) origin: String,
}

impl ConfigFile {
    pub(super) fn load(path: &Path) -> Result<Self, Failure> {
        let name = path.display();
        let bytes = files::read_limited(path, MAX_BYTES).map_err(|error| {
            let cause = format!("cannot read the configuration file {name}: {error}");
            Failure::new(cause, "check the path; `catchment config` prints a file to start from")
        })?;
        let text = decode_text(&bytes).map_err(|error| Failure::new(error, "save it as UTF-8").at(&name))?;
        if text.trim().is_empty() {
            tracing::warn!("the configuration file {name} is empty");
        }
        let line_at = |offset: usize| {
            format!("{name}, line {}", 1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count())
        };
        let table = DeTable::parse(&text).map_err(|error| {
            let at = error.span().map_or(0, |span| span.start);
            let line = text.get(..at).and_then(|before| text.lines().nth(before.matches('\n').count()));
            let remedy = match line {
                Some(line) if line.contains('\u{a0}') => "replace the no-break spaces with plain ones",
                Some(line) if line.contains('\\') => "put a value with a backslash in single quotes",
                _ => "write each option once, as key = \"value\" in straight quotes; start a comment with #",
            };
            Failure::new(error.message(), remedy).at(line_at(at))
        })?;

        let mut entries = BTreeMap::new();
        for (written, value) in table.get_ref() {
            let origin = format!("{}, key `{}`", line_at(written.span().start), written.get_ref().escape_debug());
            let key = known_key(written.get_ref(), value.get_ref()).map_err(|failure| failure.at(&origin))?;
            let texts = texts(key, value.get_ref()).map_err(|failure| failure.at(&origin))?;
            if let Some(other) = entries.insert(key, Entry { texts, origin: origin.clone() }) {
                return Err(Failure::new(format!("also set at {}", other.origin), "keep one of the two").at(origin));
            }
        }
        if entries.values().flat_map(|entry| &entry.texts).any(|text| holds_password(text)) {
            files::warn_if_public(path, "the password");
        }
        Ok(Self { path: path.to_owned(), entries })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries.get(key)
    }
}

fn holds_password(text: &str) -> bool {
    let user = text.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@'));
    user.is_some_and(|(user, _)| user.contains(':')) || text.contains("password=")
}

fn known_key(written: &str, value: &DeValue) -> Result<&'static str, Failure> {
    let plain = written.trim().to_ascii_lowercase().replace(['-', ' '], "_");
    let is_plural = |key| ["radio", "sensor"].contains(&key) && plain.strip_suffix('s') == Some(key);
    if let Some(key) = KEYS.into_iter().find(|key| *key == plain || is_plural(key)) {
        return Ok(key);
    }
    let remedy = match nearest(&plain, &KEYS) {
        _ if plain == "key" || plain == "network_key" => {
            format!("put the network key in {}, or in a file of its own that `key_file` names", key::VARIABLE)
        }
        _ if value.is_table() => "this file has no [sections]; put every key at the top".to_owned(),
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("the keys are {}", KEYS.join(", ")),
    };
    Err(Failure::new("there is no such option", remedy))
}

fn texts(key: &str, value: &DeValue) -> Result<Vec<String>, Failure> {
    match value {
        DeValue::Array(items) => items.iter().map(|item| text(key, item.get_ref())).collect(),
        other => Ok(vec![text(key, other)?]),
    }
}

fn text(key: &str, value: &DeValue) -> Result<String, Failure> {
    match value {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Integer(number) => Ok(match i64::from_str_radix(number.as_str(), number.radix()) {
            // As text, a PAN id is read as hex.
            Ok(number) if key == "pan_id" => format!("{number:#X}"),
            Ok(number) => number.to_string(),
            Err(_) => number.as_str().to_owned(),
        }),
        other => Err(Failure::new(
            format!("a {} does not fit here", other.type_str()),
            "give text in quotes or a whole number, as `catchment config` shows",
        )),
    }
}
