//! Which recording a field plays.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::error::{MAX_CSV_MIB, read_text};
use super::{Fault, ScenarioError};
use crate::field::{Place, Recording, Source};
use crate::input::Field;

/// Follows the `readings` key: a file in `folder`, or `false`. Without it, a measured field plays what it has.
pub(super) fn source(key: Option<Field>, folder: &Path, measured: bool, places: &[Place]) -> Result<Source, Fault> {
    match key {
        Some(key) if key.json().as_bool() == Some(false) => Ok(Source::Curves),
        Some(key) if key.json().is_string() => Ok(Source::Recorded(read(&folder.join(key.path()?), places)?)),
        Some(key) => Err(key.refuse("names no file", "give a file's name in quotes, or false for daily curves").into()),
        None if measured => Ok(widest(folder, places)?.map_or(Source::Curves, Source::RecordedOrCurves)),
        None => Ok(Source::Curves),
    }
}

fn read(file: &Path, places: &[Place]) -> Result<Arc<Recording>, ScenarioError> {
    Recording::read(file, &read_text(file, MAX_CSV_MIB)?, places).map(Arc::new)
}

/// Of the files `readings*.csv`, the one that covers the most nodes.
fn widest(folder: &Path, places: &[Place]) -> Result<Option<Arc<Recording>>, ScenarioError> {
    let unlisted =
        |error| ScenarioError::new(folder, None, format!("cannot be listed: {error}"), "check its permissions");
    let entries = folder.read_dir().map_err(unlisted)?;
    let mut files: Vec<PathBuf> = entries.map(|entry| Ok(entry?.path())).collect::<Result<_, _>>().map_err(unlisted)?;
    files.retain(|file| {
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        name.starts_with("readings") && name.ends_with(".csv")
    });
    // Sorted by stem, so that plain `readings.csv` wins a tie.
    files.sort_by(|a, b| (a.file_stem(), a).cmp(&(b.file_stem(), b)));
    let mut widest: Option<Arc<Recording>> = None;
    for file in files {
        let recording = read(&file, places)?;
        if widest.as_ref().is_none_or(|widest| recording.node_count() > widest.node_count()) {
            widest = Some(recording);
        }
    }
    Ok(widest)
}
