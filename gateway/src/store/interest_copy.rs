//! The live interests on the local disk, so that a gateway can start while Postgres is away, and can put back those
//! that SQLite has lost.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use catchment_protocol::InterestTag;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::interest_form;
use crate::domain::{Authors, Interest, InterestId};
use crate::store::journal::files;

/// In the journal's folder.
pub(super) const FILE: &str = "interests.json";

#[derive(Clone)]
pub(super) struct InterestCopy {
    path: PathBuf,
    network: String,
}

#[derive(Serialize, Deserialize)]
struct Content {
    network: String,
    interests: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    id: InterestId,
    tag: u32,
    start: Timestamp,
    spec: serde_json::Value,
    #[serde(default)]
    authors: Authors,
}

impl InterestCopy {
    pub(super) fn in_folder(journal: &Path, network: &str) -> Self {
        Self { path: journal.join(FILE), network: network.into() }
    }

    /// Empty if the file is absent, damaged or another network's. An interest that this build cannot read is left out.
    pub(super) fn load(&self) -> Vec<Interest> {
        self.read().map(Option::unwrap_or_default).unwrap_or_else(|error| {
            if error.kind() != io::ErrorKind::NotFound {
                tracing::warn!("cannot read {}, so interests must wait for the database: {error}", self.path.display());
            }
            Vec::new()
        })
    }

    /// `None` if the file is another network's.
    pub(super) fn read(&self) -> io::Result<Option<Vec<Interest>>> {
        let content: Content = serde_json::from_slice(&fs::read(&self.path)?)?;
        let interest = |Entry { id, tag, start, spec, authors }| match interest_form::decode(spec) {
            Ok(spec) => Some(Interest { id, tag: InterestTag(tag), spec, start, withdrawn: None, authors }),
            Err(error) => {
                tracing::warn!("interest {id} in {} cannot be read ({error}), and is left out", self.path.display());
                None
            }
        };
        Ok((content.network == self.network).then(|| content.interests.into_iter().filter_map(interest).collect()))
    }

    pub(super) fn save(&self, live: &[Interest]) -> io::Result<()> {
        let entry = |it: &Interest| Entry {
            id: it.id,
            tag: it.tag.0,
            start: it.start,
            spec: interest_form::encode(&it.spec),
            authors: it.authors.clone(),
        };
        let content = Content { network: self.network.clone(), interests: live.iter().map(entry).collect() };
        files::update(&self.path, &serde_json::to_vec_pretty(&content)?)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_unreadable_interest_does_not_take_the_others_with_it() {
        let folder = tempfile::tempdir().unwrap();
        let copy = InterestCopy { path: folder.path().join("interests.json"), network: "n".into() };
        let entry = |id, later| {
            let spec = json!({"attribute": "light", "interval": "1m", "later": later});
            json!({"id": id, "tag": id, "start": "2026-01-01T00:00:00Z", "spec": spec})
        };
        let content = json!({"network": "n", "interests": [entry(1, Some(true)), entry(2, None)]});
        fs::write(&copy.path, content.to_string()).unwrap();
        let loaded = copy.load();
        assert_eq!(loaded.iter().map(|interest| interest.id).collect::<Vec<_>>(), [2]);
        copy.save(&loaded).unwrap();
        assert_eq!(copy.load(), loaded);
    }
}
