//! Finds an option's value among flags, variables and the file, and remembers where, for the error message.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use catchment_input::nearest;

use super::KEYS;
use super::file::ConfigFile;
use crate::sys::failure::Failure;
use crate::sys::files;

const PREFIX: &str = "CATCHMENT_";

#[derive(Default)]
pub(super) struct Sources {
    variables: BTreeMap<String, String>,
    file: Option<ConfigFile>,
}

struct Found {
    texts: Vec<String>,
    origin: String,
    /// What a relative path is relative to.
    base: PathBuf,
}

impl Sources {
    pub(super) fn new(variables: impl IntoIterator<Item = (String, String)>) -> Self {
        // Service and container files often set a variable to nothing, to mean that it is not set.
        Self { variables: variables.into_iter().filter(|(_, text)| !text.trim().is_empty()).collect(), file: None }
    }

    pub(super) fn of_process() -> Result<Self, Failure> {
        let mut variables = Vec::new();
        for (name, value) in std::env::vars_os() {
            let name = name.to_string_lossy().into_owned();
            let Some(suffix) = name.strip_prefix(PREFIX) else { continue };
            warn_if_misspelt(&name, &suffix.to_ascii_lowercase());
            let not_text = |_| Failure::new(format!("{name} is not UTF-8 text"), "set it again, in UTF-8");
            let value = value.into_string().map_err(not_text)?;
            variables.push((name, value));
        }
        Ok(Self::new(variables))
    }

    /// Adds the file that the flag, or else its variable, names.
    pub(super) fn with_file(mut self, flag: Option<&str>) -> Result<Self, Failure> {
        self.file = self.path("config", flag)?.as_deref().map(ConfigFile::load).transpose()?;
        Ok(self)
    }

    pub(super) fn get<T>(
        &self,
        key: &str,
        flag: Option<&str>,
        parse: fn(&str) -> Result<T, Failure>,
    ) -> Result<Option<T>, Failure> {
        self.get_with(key, flag, |text, _| parse(text))
    }

    /// A value that may hold a path. `parse` also gets the folder that such a path is relative to.
    pub(super) fn get_with<T>(
        &self,
        key: &str,
        flag: Option<&str>,
        parse: impl Fn(&str, &Path) -> Result<T, Failure>,
    ) -> Result<Option<T>, Failure> {
        let Some(found) = self.find(key, flag.as_slice()) else { return Ok(None) };
        found.single().and_then(|text| parse(text, &found.base)).map(Some).map_err(|failure| failure.at(&found.origin))
    }

    /// A list comes whole from one source. In a variable, commas part its items.
    pub(super) fn list<T>(
        &self,
        key: &str,
        flags: &[String],
        parse: fn(&[String]) -> Result<Vec<T>, Failure>,
    ) -> Result<Vec<T>, Failure> {
        // A bare number is the second half of a radio's position.
        let begins = |piece: &str| piece.split('&').next().is_none_or(|first| first.trim().parse::<f64>().is_err());
        self.list_with(key, flags, begins, |texts, _| parse(texts))
    }

    /// A list whose items may hold commas. A comma parts two items only if `begins` says that the text after it starts
    /// one. `parse` is also given the folder that relative paths start from.
    pub(super) fn list_with<T>(
        &self,
        key: &str,
        flags: &[String],
        begins: fn(&str) -> bool,
        parse: impl Fn(&[String], &Path) -> Result<Vec<T>, Failure>,
    ) -> Result<Vec<T>, Failure> {
        let Some(mut found) = self.find(key, flags) else { return Ok(Vec::new()) };
        if found.origin == variable(key) {
            let joined = std::mem::take(&mut found.texts).concat();
            for piece in joined.trim().trim_matches(',').split(',') {
                match found.texts.last_mut() {
                    Some(item) if !begins(piece) => item.extend([",", piece]),
                    _ => found.texts.push(piece.to_owned()),
                }
            }
            found.texts.retain(|item| !item.trim().is_empty());
        }
        parse(&found.texts, &found.base).map_err(|failure| failure.at(&found.origin))
    }

    pub(super) fn path(&self, key: &str, flag: Option<&str>) -> Result<Option<PathBuf>, Failure> {
        let Some(found) = self.find(key, flag.as_slice()) else { return Ok(None) };
        let path = Path::new(found.single().map_err(|failure| failure.at(&found.origin))?);
        if path.as_os_str().is_empty() {
            return Err(Failure::new("the path is empty", "give a path, or leave the option out").at(&found.origin));
        }
        Ok(Some(resolve_path(&found.base, path)))
    }

    fn find(&self, key: &str, flags: &[impl AsRef<str>]) -> Option<Found> {
        if !flags.is_empty() {
            let texts = flags.iter().map(|flag| flag.as_ref().to_owned()).collect();
            return Some(Found { texts, origin: format!("--{}", key.replace('_', "-")), base: PathBuf::new() });
        }
        if let Some(text) = self.variables.get(&variable(key)) {
            return Some(Found { texts: vec![text.clone()], origin: variable(key), base: PathBuf::new() });
        }
        let file = self.file.as_ref()?;
        let entry = file.entry(key)?;
        let base = files::folder_of(file.path()).to_owned();
        Some(Found { texts: entry.texts.clone(), origin: entry.origin.clone(), base })
    }
}

impl Found {
    fn single(&self) -> Result<&str, Failure> {
        match self.texts.as_slice() {
            [text] => Ok(text.trim()),
            _ => Err(Failure::new("this takes one value, not a list", "give one value, without brackets")),
        }
    }
}

pub(super) fn resolve_path(base: &Path, path: &Path) -> PathBuf {
    // No shell expands `~` in a file.
    let in_home = path.strip_prefix("~").ok().and_then(|rest| Some(dirs::home_dir()?.join(rest)));
    in_home.unwrap_or_else(|| base.join(path))
}

fn variable(key: &str) -> String {
    format!("{PREFIX}{}", key.to_ascii_uppercase())
}

/// Other software may share the prefix, so an unknown variable is no error; but a near miss is worth a word.
fn warn_if_misspelt(name: &str, suffix: &str) {
    let known = [KEYS.as_slice(), &["config", "log", "network_key"]].concat();
    if let Some(meant) = nearest(suffix, &known).map(variable).filter(|meant| meant != name) {
        tracing::warn!("{name} is not an option and has no effect; did you mean {meant}?");
    }
}
