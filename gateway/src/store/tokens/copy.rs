//! The tokens' hashes on the local disk, so that a gateway that starts while Postgres is away still checks them, and
//! so that those which SQLite has lost can be put back.

use std::{fs, io, path::PathBuf};

use serde::{Deserialize, Serialize};

use crate::domain::access::Token;
use crate::store::journal::files;
use crate::store::{StoreOptions, sqlite};
use crate::sys::files::give_to_folders_owner;

const FILE: &str = "tokens.json";

#[derive(Clone)]
pub(in crate::store) struct TokenCopy {
    path: PathBuf,
    origin: Origin,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Origin {
    /// The database's URL without its password, or the name of SQLite's file.
    database: String,
    network: String,
}

#[derive(Serialize, Deserialize)]
struct Content {
    origin: Origin,
    tokens: Vec<Token>,
}

impl TokenCopy {
    pub(in crate::store) fn of(options: &StoreOptions) -> Self {
        let database = options.database.as_ref().map_or(sqlite::FILE.into(), ToString::to_string);
        Self { path: options.data_dir.join(FILE), origin: Origin { database, network: options.network.clone() } }
    }

    /// Empty without a usable file.
    pub(in crate::store) fn load_quietly(&self) -> Vec<Token> {
        self.read().ok().filter(|content| content.origin == self.origin).map_or(Vec::new(), |content| content.tokens)
    }

    /// `None` without a usable file: the database may hold tokens, so the API must not be open.
    pub(super) fn load(&self) -> Option<Vec<Token>> {
        let cause = match self.read() {
            Ok(content) if content.origin == self.origin => return Some(content.tokens),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return None,
            Ok(_) => "it is for another database or network".to_owned(),
            Err(error) => error.to_string(),
        };
        tracing::warn!("cannot use {}, so the API is closed until the database answers: {cause}", self.path.display());
        None
    }

    /// Whether the file holds tokens of another database or network, and so must not be replaced. An empty list never
    /// counts: it could be this database's under another URL, and would leave the API open.
    pub(super) fn belongs_elsewhere(&self) -> bool {
        self.read().is_ok_and(|content| content.origin != self.origin && !content.tokens.is_empty())
    }

    pub(super) fn is_of_sqlite(&self) -> bool {
        self.read().is_ok_and(|content| content.origin.database == sqlite::FILE)
    }

    fn read(&self) -> io::Result<Content> {
        Ok(serde_json::from_slice(&fs::read(&self.path)?)?)
    }

    pub(super) fn save(&self, tokens: &[Token]) -> io::Result<()> {
        let content = Content { origin: self.origin.clone(), tokens: tokens.into() };
        files::update(&self.path, &serde_json::to_vec_pretty(&content)?)
    }

    /// Saves the copy and gives it to the folder's owner, since a command may be run by another user than the
    /// gateway's.
    pub(in crate::store) fn save_for_gateway(&self, tokens: &[Token]) -> io::Result<()> {
        files::create_folder(crate::sys::files::folder_of(&self.path))?;
        self.save(tokens).map(|()| give_to_folders_owner(&self.path))
    }
}
