//! Errors that point into a scenario or one of its files.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::input::{decode_text, nearest};

pub(super) const MAX_CSV_MIB: u64 = 256;

/// A scenario, or a file that it names, that cannot be used. It reads `file:line: problem; remedy`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct ScenarioError {
    file: PathBuf,
    line: Option<usize>,
    message: String,
}

impl ScenarioError {
    pub(crate) fn new(file: &Path, line: Option<usize>, problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line, message: format!("{}; {}", problem.into(), remedy.into()) }
    }
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.message)
    }
}

/// Reads a text file of at most `limit_mib` mebibytes.
pub(super) fn read_text(file: &Path, limit_mib: u64) -> Result<String, ScenarioError> {
    let limit = limit_mib << 20;
    let mut bytes = Vec::new();
    File::open(file).and_then(|opened| opened.take(limit + 1).read_to_end(&mut bytes)).map_err(|error| {
        ScenarioError::new(file, None, format!("cannot be read: {error}"), remedy_for(file, &error))
    })?;
    if bytes.len() as u64 > limit {
        return Err(ScenarioError::new(file, None, format!("is larger than {limit_mib} MiB"), "use a shorter file"));
    }
    decode_text(&bytes).map_err(|error| ScenarioError { file: file.to_owned(), line: None, message: error.to_string() })
}

fn remedy_for(file: &Path, error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => {
            similar_file(file).map_or("check the path".to_owned(), |name| format!("did you mean `{name}`?"))
        }
        io::ErrorKind::IsADirectory => "name a file, not a folder".to_owned(),
        _ => "check the path and its permissions".to_owned(),
    }
}

fn similar_file(file: &Path) -> Option<String> {
    let folder = Path::new(".").join(file.parent()?).read_dir().ok()?;
    let mut names: Vec<_> = folder.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    names.sort();
    // Names are compared by stem, or a shared extension would make any two short names alike.
    let stems: Vec<_> = names.iter().filter_map(|name| Path::new(name).file_stem()?.to_str()).collect();
    let stem = nearest(file.file_stem()?.to_str()?, &stems)?;
    names.iter().find(|name| Path::new(name).file_stem().is_some_and(|it| it == stem)).cloned()
}
