//! Writes rows that the database has lost, from the copies in the data folder.

use jiff::Timestamp;

use super::tokens;
use crate::domain::{Interest, InterestId, access::Token};
use crate::store::{
    StoreError, interest_form,
    sql::{Session, params},
};

/// Adds the tokens that are missing, and revokes those that were revoked.
pub(in crate::store) async fn tokens(session: &mut Session, network: &str, known: &[Token]) -> Result<(), StoreError> {
    let stored = tokens::all(session, network).await?;
    for token in known {
        if !stored.iter().any(|other| other.hash == token.hash) {
            tokens::insert(session, network, token).await?;
        }
        if let Some(time) = token.revoked {
            tokens::revoke(session, network, &token.hash, time).await?;
        }
    }
    Ok(())
}

/// Adds or updates each interest, by its tag. It keeps its id unless another has that. For SQLite only.
pub(in crate::store) async fn interests(
    session: &mut Session,
    network: &str,
    known: &[Interest],
) -> Result<(), StoreError> {
    let sql = "INSERT INTO interests (id, network, tag, attribute, unit, spec, start_time, end_time, posted_by)
               VALUES ((SELECT $1 WHERE $1 NOT IN (SELECT id FROM interests)), $2, $3, $4, $5, $6, $7, $8, $9)
               ON CONFLICT (network, tag) DO UPDATE SET spec = excluded.spec, end_time = excluded.end_time";
    for interest @ Interest { id, tag, spec, start, authors, .. } in known {
        let (attribute, json) = (&spec.attribute, interest_form::encode(spec).to_string());
        let (name, unit, author) = (attribute.as_str(), attribute.unit(), authors.posted_by.clone());
        session.run(sql, params![*id, network, tag.0, name, unit, json, *start, interest.end(), author]).await?;
    }
    Ok(())
}

/// Withdraws an interest again. When that was first done is not known.
pub(in crate::store) async fn withdrawal(
    session: &mut Session,
    id: InterestId,
    now: Timestamp,
) -> Result<(), StoreError> {
    session.run("UPDATE interests SET withdrawn = $2, end_time = $2 WHERE id = $1", params![id, now]).await.map(drop)
}
