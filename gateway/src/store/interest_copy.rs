//! The live interests on the local disk, so that a gateway can start while Postgres is away.

use std::{fs, io, path::PathBuf};

use catchment_input::InterestSpec;
use catchment_protocol::InterestTag;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::domain::{Authors, Interest, InterestId};
use crate::store::journal::{Journal, files};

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
    pub(super) fn beside(journal: &Journal, network: &str) -> Self {
        Self { path: journal.folder().join("interests.json"), network: network.into() }
    }

    /// None at all if the file is absent, damaged or another network's.
    pub(super) fn load(&self) -> Vec<Interest> {
        self.read().unwrap_or_else(|error| {
            if error.kind() != io::ErrorKind::NotFound {
                tracing::warn!("cannot read {}, so interests must wait for the database: {error}", self.path.display());
            }
            Vec::new()
        })
    }

    fn read(&self) -> io::Result<Vec<Interest>> {
        let content: Content = serde_json::from_slice(&fs::read(&self.path)?)?;
        let interest = |Entry { id, tag, start, spec, authors }| {
            let spec = InterestSpec::from_json(&spec).map_err(io::Error::other)?;
            Ok(Interest { id, tag: InterestTag(tag), spec, start, withdrawn: None, authors })
        };
        content.interests.into_iter().filter(|_| content.network == self.network).map(interest).collect()
    }

    pub(super) fn save(&self, live: &[Interest]) -> io::Result<()> {
        let entry = |it: &Interest| Entry {
            id: it.id,
            tag: it.tag.0,
            start: it.start,
            spec: it.spec.to_json(),
            authors: it.authors.clone(),
        };
        let content = Content { network: self.network.clone(), interests: live.iter().map(entry).collect() };
        files::update(&self.path, &serde_json::to_vec_pretty(&content)?)
    }
}
