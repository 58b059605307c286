//! Errors that end a command: what went wrong, and what to do about it.

use std::fmt::Display;
use std::io::Write;

/// A cause with its remedy.
#[derive(Debug, thiserror::Error)]
#[error("{cause}\n  help: {remedy}")]
pub(crate) struct Failure {
    cause: String,
    remedy: String,
}

impl Failure {
    pub(crate) fn new(cause: impl Display, remedy: impl Display) -> Self {
        Self { cause: cause.to_string(), remedy: remedy.to_string() }
    }

    /// Says where the cause lies: a flag, a variable, or a place in a file.
    pub(crate) fn at(self, origin: impl Display) -> Self {
        Self { cause: format!("{origin}: {}", without_passwords(&self.cause)), ..self }
    }
}

/// Hides the password of a URL in `text`. A cause may quote a URL that was given to the wrong option.
fn without_passwords(text: &str) -> String {
    let parts = text.split_once("://").and_then(|(scheme, rest)| Some((scheme, rest.rsplit_once('@')?)));
    match parts {
        Some((scheme, (user, host))) if user.contains(':') => format!("{scheme}://***@{host}"),
        _ => text.to_owned(),
    }
}

/// Prints an error and its sources to standard error.
pub(crate) fn report(error: &anyhow::Error) {
    let mut text = String::new();
    for cause in error.chain().map(ToString::to_string) {
        // Many errors already quote their source.
        if !text.contains(&cause) {
            text = if text.is_empty() { cause } else { format!("{text}: {cause}") };
        }
    }
    // With standard error closed there is nowhere left to complain.
    let _ = writeln!(std::io::stderr(), "error: {text}");
}
