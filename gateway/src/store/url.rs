//! The address of a Postgres database, which never shows its password.

use std::{fmt, fs::File, io, str::FromStr};

use sqlx::postgres::{PgConnectOptions, PgSslMode};

const TLS_PARAMETERS: [&str; 4] = ["sslmode", "sslrootcert", "sslcert", "sslkey"];

#[derive(Clone)]
pub(crate) struct DatabaseUrl(Box<PgConnectOptions>);

/// No message quotes the URL, since any part of a malformed one may be the password.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum BadDatabaseUrl {
    #[error(
        "this is not a Postgres URL; write postgres://USER:PASSWORD@HOST:PORT/DATABASE, \
         with @ / ? # % in the password as %40 %2F %3F %23 %25"
    )]
    Form,
    #[error(
        "a TLS parameter is not understood; there are sslmode (disable, prefer, require, verify-ca or verify-full), \
         sslrootcert, sslcert and sslkey"
    )]
    Tls,
    #[error("cannot read the file that `{0}` names: {1}")]
    File(String, io::ErrorKind),
}

impl DatabaseUrl {
    pub(super) fn options(&self) -> PgConnectOptions {
        (*self.0).clone()
    }
}

impl FromStr for DatabaseUrl {
    type Err = BadDatabaseUrl;

    fn from_str(text: &str) -> Result<Self, BadDatabaseUrl> {
        let text = text.trim();
        let (scheme, rest) = text.split_once("://").ok_or(BadDatabaseUrl::Form)?;
        let is_postgres = ["postgres", "postgresql"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
        // A bare / ? or # ends the host early, and the password would pass for a port or a database's name.
        let (authority, tail) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let password_cut = authority.contains(':') && tail.split('=').next().is_some_and(|path| path.contains('@'));
        if !is_postgres || password_cut {
            return Err(BadDatabaseUrl::Form);
        }
        let names_authority = check_tls(tail.split_once('?').unwrap_or_default().1)?;
        // sqlx logs the value of a parameter that it does not know, such as a misspelt `password`.
        let quiet = tracing::subscriber::NoSubscriber::default();
        let mut options: PgConnectOptions =
            tracing::subscriber::with_default(quiet, || text.parse()).map_err(|_| BadDatabaseUrl::Form)?;
        // With an `sslrootcert`, `require` verifies the server, as in libpq. sqlx would ignore the file, and trust any
        // server.
        if names_authority && matches!(options.get_ssl_mode(), PgSslMode::Require) {
            options = options.ssl_mode(PgSslMode::VerifyCa);
        }
        Ok(Self(Box::new(options)))
    }
}

/// Checks the TLS parameters, and tells whether there is an `sslrootcert`. sqlx would skip a misspelt parameter, and
/// the connection could then be unencrypted without anyone noticing.
fn check_tls(query: &str) -> Result<bool, BadDatabaseUrl> {
    let mut names_authority = false;
    for (name, value) in form_urlencoded::parse(query.as_bytes()) {
        let is_about_tls = ["ssl", "tls"].iter().any(|word| name.to_ascii_lowercase().contains(word));
        if is_about_tls && !TLS_PARAMETERS.contains(&&*name) || name == "sslmode" && value.parse::<PgSslMode>().is_err()
        {
            return Err(BadDatabaseUrl::Tls);
        }
        // sqlx would not say which file it lacks.
        if is_about_tls && name != "sslmode" {
            File::open(&*value).map_err(|error| BadDatabaseUrl::File(name.to_string(), error.kind()))?;
        }
        names_authority |= name == "sslrootcert";
    }
    Ok(names_authority)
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
            assert_eq!(text.parse::<DatabaseUrl>().err(), Some(BadDatabaseUrl::Form), "{text}");
        }
    }

    #[test]
    fn a_misspelt_wish_for_tls_is_not_ignored() {
        for query in ["ssl=true", "SSLMode=require", "ssl_mode=require", "tls=1", "sslmode=verify_full"] {
            assert_eq!(
                format!("postgres://localhost/x?{query}").parse::<DatabaseUrl>().err(),
                Some(BadDatabaseUrl::Tls)
            );
        }
    }
}
