//! Keeps what is dated in the future from passing for current.
//!
//! A faulty node, or a clock that was ahead, leaves such rows. They are corrected as they are read and replaced by new
//! reports, but never removed: to a clock that is behind, every row lies in the future.

use jiff::Timestamp;

use crate::domain::clock::horizon;
use crate::domain::coverage::silent_after;
use crate::domain::{InterestId, Node, Order, Reading, ReadingFilter};
use crate::store::{
    Store, StoreError,
    sql::{Session, params},
};

/// A node whose times all lie in the future is said to have been unheard for this many times as long as makes it silent.
const UNKNOWN_SILENCE: u32 = 4;

impl Store {
    /// Replaces each of the latest readings that lies in the future by the newest that does not, if there is one.
    pub(super) async fn without_future(
        &self,
        latest: Vec<Reading>,
        interest: Option<InterestId>,
    ) -> Result<Vec<Reading>, StoreError> {
        let horizon = horizon(self.clock().now());
        let mut current = Vec::with_capacity(latest.len());
        for reading in latest {
            if reading.time <= horizon {
                current.push(reading);
                continue;
            }
            let (node, attribute) = (reading.node, Some(reading.attribute));
            let filter = ReadingFilter { interest, node, attribute, from: None, to: Some(horizon) };
            current.extend(self.readings(&filter, Order::Descending, None, 1).await?.items);
        }
        Ok(current)
    }
}

/// Dates a node that was heard in the future by its last sign of life that is not. With no such sign, it is silent.
pub(super) async fn redate(
    session: &mut Session,
    network: &str,
    node: &mut Node,
    now: Timestamp,
) -> Result<(), StoreError> {
    let horizon = horizon(now);
    if node.last_seen > horizon {
        // CROSS JOIN keeps SQLite from scanning `series`.
        let sql = "SELECT max(CASE WHEN e.last_time <= $3 THEN e.last_time
                                   ELSE (SELECT max(s.time) FROM samples_with_ids s
                                         WHERE s.interest = e.interest AND s.node = e.node AND s.time <= $3) END) AS time
                   FROM interests i CROSS JOIN series e WHERE i.network = $1 AND e.interest = i.id AND e.node = $2";
        let reading = session.one(sql, params![network, node.id, horizon]).await?.optional("time")?;
        let signs = [reading, node.health.as_ref().map(|health| health.time), Some(node.first_seen)];
        let long_ago = now.checked_sub(silent_after(node) * UNKNOWN_SILENCE).unwrap_or(Timestamp::MIN);
        node.last_seen = signs.into_iter().flatten().filter(|time| *time <= horizon).max().unwrap_or(long_ago);
    }
    if node.first_seen > horizon {
        node.first_seen = node.last_seen;
    }
    if let Some(health) = node.health.as_mut().filter(|health| health.time > horizon) {
        health.time = node.last_seen;
    }
    Ok(())
}
