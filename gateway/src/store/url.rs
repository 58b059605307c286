//! The address of a Postgres database, which never shows its password.

use std::{fmt, str::FromStr};

use sqlx::postgres::PgConnectOptions;

#[derive(Clone)]
pub(crate) struct DatabaseUrl(Box<PgConnectOptions>);

/// Never quotes the URL, since any part of a malformed one may be the password.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error(
    "this is not a Postgres URL; write postgres://USER:PASSWORD@HOST:PORT/DATABASE, \
     with @ / ? # % in the password as %40 %2F %3F %23 %25"
)]
pub(crate) struct BadDatabaseUrl;

impl DatabaseUrl {
    pub(super) fn options(&self) -> PgConnectOptions {
        (*self.0).clone()
    }
}

impl FromStr for DatabaseUrl {
    type Err = BadDatabaseUrl;

    fn from_str(text: &str) -> Result<Self, BadDatabaseUrl> {
        let text = text.trim();
        let (scheme, rest) = text.split_once("://").ok_or(BadDatabaseUrl)?;
        let is_postgres = ["postgres", "postgresql"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
        // A bare / ? or # ends the host early, and the password would pass for a port or a database's name.
        let (authority, tail) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let password_cut = authority.contains(':') && tail.split('=').next().is_some_and(|path| path.contains('@'));
        if !is_postgres || password_cut {
            return Err(BadDatabaseUrl);
        }
        // sqlx logs the value of a parameter that it does not know, such as a misspelt `password`.
        let quiet = tracing::subscriber::NoSubscriber::default();
        let options = tracing::subscriber::with_default(quiet, || text.parse()).map_err(|_| BadDatabaseUrl)?;
        Ok(Self(Box::new(options)))
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options = &self.0;
        let host = options.get_socket().map_or(options.get_host().into(), |path| path.to_string_lossy());
        let user = options.get_username();
        write!(f, "postgres://{user}@{host}:{}/{}", options.get_port(), options.get_database().unwrap_or(user))
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_never_shown() {
        for text in [
            "postgres://ada:s3cret@127.0.0.1:5433/field",
            " PostgreSQL://ada:s3@cret@127.0.0.1:5433/field\n",
            "postgres://ada@127.0.0.1:5433/field?password=s3@cret",
        ] {
            let url: DatabaseUrl = text.parse().unwrap();
            assert_eq!(url.to_string(), "postgres://ada@127.0.0.1:5433/field");
            assert_eq!(format!("{url:?}"), url.to_string());
        }
    }

    #[test]
    fn a_malformed_url_is_refused() {
        for text in
            ["", "field.db", "mysql://localhost/x", "postgres://a:12/cret@localhost/x", "postgres://a:b#c@localhost"]
        {
            assert_eq!(text.parse::<DatabaseUrl>().err(), Some(BadDatabaseUrl), "{text}");
        }
    }
}
