//! Access tokens. A revoked one keeps its row, which keeps the API closed and its name on record.

use clap::ValueEnum;
use jiff::Timestamp;

use crate::domain::access::{Role, Token};
use crate::store::{
    StoreError,
    sql::{Row, Session, params},
};

/// The network's tokens, revoked ones too, the oldest first.
pub(in crate::store) async fn all(session: &mut Session, network: &str) -> Result<Vec<Token>, StoreError> {
    let sql = "SELECT name, role, hash, created, revoked FROM tokens WHERE network = $1";
    let mut tokens = session.run(sql, params![network]).await?.iter().map(token).collect::<Result<Vec<_>, _>>()?;
    tokens.sort_by(|a, b| (a.created, &a.hash).cmp(&(b.created, &b.hash)));
    Ok(tokens)
}

pub(in crate::store) async fn insert(session: &mut Session, network: &str, token: &Token) -> Result<(), StoreError> {
    let sql = "INSERT INTO tokens (network, name, role, hash, created) VALUES ($1, $2, $3, $4, $5)";
    let values = params![network, token.name.as_str(), token.role.to_string(), token.hash.as_str(), token.created];
    session.run(sql, values).await.map(drop)
}

pub(in crate::store) async fn revoke(
    session: &mut Session,
    network: &str,
    hash: &str,
    now: Timestamp,
) -> Result<(), StoreError> {
    let sql = "UPDATE tokens SET revoked = $3 WHERE network = $1 AND hash = $2 AND revoked IS NULL";
    session.run(sql, params![network, hash, now]).await.map(drop)
}

fn token(row: &Row) -> Result<Token, StoreError> {
    let name: String = row.get("name")?;
    let role = Role::from_str(&row.get::<String>("role")?, true).map_err(|_| {
        StoreError::Failed(format!("the token {name:?} has an unknown role; if a newer gateway made it, upgrade"))
    })?;
    Ok(Token { name, role, hash: row.get("hash")?, created: row.get("created")?, revoked: row.optional("revoked")? })
}
