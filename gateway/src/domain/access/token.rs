//! Tokens: a secret that its holder sends, and the record of it that the gateway keeps.

use std::fmt;

use clap::ValueEnum;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::sys::failure::Failure;
use crate::sys::random;

/// Lets people and secret scanners know a token when they see one.
const PREFIX: &str = "catchment_";
/// The random bytes in a secret. They are too many to guess, so a fast, unsalted hash is enough.
const SECRET_BYTES: usize = 32;

/// Each may do all that those before it may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// Reads interests, readings, nodes and metrics
    Viewer,
    /// Also posts, changes and withdraws interests, and edits nodes
    Operator,
    /// Also captures the radios' frames
    Admin,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Viewer => "viewer",
            Self::Operator => "operator",
            Self::Admin => "admin",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Token {
    pub name: String,
    pub role: Role,
    /// The [`digest`] of its secret.
    pub hash: String,
    pub created: Timestamp,
    pub revoked: Option<Timestamp>,
}

impl Token {
    pub(crate) fn is_valid(&self) -> bool {
        self.revoked.is_none()
    }

    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.name.to_lowercase() == name.to_lowercase()
    }
}

/// A token's secret. It has neither `Debug` nor `Display`, so that it cannot slip into a log.
pub(crate) struct Secret(String);

impl Secret {
    pub(crate) fn generate() -> Result<Self, Failure> {
        Ok(Self(format!("{PREFIX}{}", hex::encode(random::bytes::<SECRET_BYTES>()?))))
    }

    /// Whether `text` may be a secret or most of one, and so must not be repeated.
    pub(crate) fn resembles(text: &str) -> bool {
        text.split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() > SECRET_BYTES)
    }

    pub(crate) fn reveal(&self) -> &str {
        &self.0
    }
}

/// SHA-256 in hex. Digests can be compared in variable time: what leaks of one tells nothing of its secret.
pub(crate) fn digest(secret: &[u8]) -> String {
    hex::encode(Sha256::digest(secret))
}
