//! The table of reports that have no place in the others: how they go in, and are listed and replayed.
//!
//! They were acknowledged, so only a replay that stores them removes them.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::{Duration, Instant},
};

use jiff::Timestamp;

use super::ingest::Received;
use crate::domain::set_aside::{Cause, Replay, SetAside};
use crate::domain::{Page, Report};
use crate::store::{
    Store, StoreError, journal,
    sql::{Row, Session, params},
};

/// How many rows one transaction replays. More finish sooner, and hold up ingest for longer.
const ROWS_AT_ONCE: u32 = 1000;
/// After this time a replay says where to go on, so that its request ends within the API's limit.
const REPLAY_TIME: Duration = Duration::from_secs(10);

/// A report on its way into the table.
pub(super) struct Entry {
    received: Timestamp,
    report: Report,
    time: Option<Timestamp>,
    reason: String,
}

impl Entry {
    /// `time` is when its sample was due.
    pub(super) fn new((received, report): Received<'_>, time: Option<Timestamp>, cause: Cause) -> Self {
        Self { received, report: report.clone(), time, reason: cause.reason() }
    }

    pub(super) fn refused(report: Received<'_>, message: &str) -> Self {
        Self { reason: format!("{}: {message}", Cause::Refused.reason()), ..Self::new(report, None, Cause::Refused) }
    }
}

/// Equal for two copies of one report. A reading goes by its key, since its copies differ in their hops.
fn identity(report: &Report) -> String {
    match report {
        Report::Reading(it) => format!("{}/{}/{}", it.tag.0, it.node, it.number),
        other => hex::encode(journal::report::encode(other)),
    }
}

/// Gives the cause of each row that is new.
pub(super) async fn insert(session: &mut Session, network: &str, entries: &[Entry]) -> Result<Vec<Cause>, StoreError> {
    let row = |Entry { received, report, time, reason }: &Entry| {
        let sample = if let Report::Reading(sample) = report { Some(sample) } else { None };
        let tag = report.sample().map(|(tag, _)| tag.0);
        let (node, value) = (sample.map(|it| it.node), sample.map(|it| it.value));
        params![
            network,
            identity(report),
            reason.as_str(),
            *received,
            journal::report::encode(report),
            tag,
            node,
            *time,
            value
        ]
    };
    let sql = "INSERT INTO set_aside (network, identity, reason, received, report, tag, node, time, value) {rows}
               ON CONFLICT DO NOTHING RETURNING reason";
    let mut causes = Vec::new();
    for new in session.run_over(sql, &Vec::from_iter(entries.iter().map(row))).await? {
        causes.extend(Cause::of_reason(&new.get::<String>("reason")?));
    }
    Ok(causes)
}

impl Store {
    /// By id.
    pub(crate) async fn set_aside(
        &self,
        cause: Option<Cause>,
        after: Option<i64>,
        limit: u32,
    ) -> Result<Page<SetAside, i64>, StoreError> {
        // The concatenation keeps SQLite from reading by the network's index, and sorting all its rows.
        let sql = "SELECT id, reason, received, time, report FROM set_aside
                   WHERE network || '' = $1 AND id > $2 AND reason LIKE $3 ORDER BY id LIMIT $4";
        let pattern = cause.map(Cause::reason).unwrap_or_default() + "%";
        let values = params![self.network(), after.unwrap_or(0), pattern, i64::from(limit) + 1];
        let rows = self.database.read().await?.run(sql, values).await?;
        Ok(Page::cut(rows.iter().map(set_aside).collect::<Result<_, _>>()?, limit, |last| last.id))
    }

    /// Takes reports through ingest again, and deletes those that it does not set aside. Ingest adds no row twice, so a
    /// replay may be cut off anywhere.
    pub(crate) async fn replay_set_aside(
        &self,
        cause: Option<Cause>,
        after: Option<i64>,
    ) -> Result<Replay, StoreError> {
        let (start, mut replay) = (Instant::now(), Replay { next: after, ..Replay::default() });
        let (mut mended, mut lasting) = (BTreeSet::new(), BTreeSet::new());
        loop {
            let Page { items, next } = self.set_aside(cause, replay.next, ROWS_AT_ONCE).await?;
            // Only the operator can know that the gateway's clock was wrong, and not the node's.
            let reasons = self.replay(&items, cause == Some(Cause::InTheFuture)).await?;
            for (row, reason) in items.iter().zip(reasons) {
                if let Some(reason) = reason {
                    replay.kept += 1;
                    lasting.extend(Cause::of_reason(&reason));
                } else {
                    replay.replayed += 1;
                    mended.extend(Cause::of_reason(&row.reason));
                }
            }
            replay.next = next;
            if next.is_none() || start.elapsed() >= REPLAY_TIME {
                mended.difference(&lasting).for_each(|cause| self.database.ingest_faults.note_mended(*cause));
                return Ok(replay);
            }
        }
    }

    /// Gives for each row the reason why it stays, if it does.
    async fn replay(&self, rows: &[SetAside], trusts_dates: bool) -> Result<Vec<Option<String>>, StoreError> {
        let (database, now) = (&self.database, self.clock().now());
        let received = |row: &SetAside| row.time.filter(|time| trusts_dates && *time <= now).unwrap_or(row.received);
        let reports: Vec<_> = rows.iter().filter_map(|row| Some((received(row), row.report.as_ref()?))).collect();
        if reports.is_empty() {
            return Ok(rows.iter().map(|row| Some(row.reason.clone())).collect());
        }
        let again = database.commit_around_refusals(&reports, None).await?;
        database.commits.send_replace(());
        let again: BTreeMap<_, _> = again.iter().map(|entry| (identity(&entry.report), entry)).collect();

        let (mut session, mut reasons, mut done) = (database.write_routine().await?, Vec::new(), Vec::new());
        for row in rows {
            let reason = match row.report.as_ref().map(|report| again.get(&identity(report))) {
                None => Some(row.reason.clone()),
                Some(None) => None,
                Some(Some(Entry { reason, time, .. })) => {
                    if *reason != row.reason {
                        let sql = "UPDATE set_aside SET reason = $2, time = $3 WHERE id = $1";
                        session.run(sql, params![row.id, reason.as_str(), *time]).await?;
                    }
                    Some(reason.clone())
                }
            };
            done.extend(reason.is_none().then(|| params![row.id]));
            reasons.push(reason);
        }
        session.run_over("DELETE FROM set_aside WHERE id IN ({rows})", &done).await?;
        session.commit().await.map(|()| reasons)
    }
}

fn set_aside(row: &Row) -> Result<SetAside, StoreError> {
    let report = journal::report::decode(&row.get::<Vec<u8>>("report")?);
    let (received, time) = (row.get("received")?, row.optional("time")?);
    Ok(SetAside { id: row.get("id")?, reason: row.get("reason")?, received, time, report })
}
