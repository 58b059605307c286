//! What interests have yielded, and what the field owes them.
//!
//! The figures come from `series`, which changes with the readings, so they cost the same however many there are.

use std::{collections::HashMap, time::Duration};

use jiff::Timestamp;

use super::calendar::{HOUR, milliseconds};
use crate::domain::clock::horizon;
use crate::domain::coverage::{Coverage, Owed};
use crate::domain::{Interest, InterestId, Progress};
use crate::store::{
    Store, StoreError,
    sql::{Param, Row, Session, params},
};

/// Samples that a node may miss and still count as answering. Fewer would make the count flicker.
const MISSED_SAMPLES: u32 = 3;

/// A node counts as answering for at least this long after a reading, since retries can hold one for many short
/// intervals.
const LEAST_SILENCE: Duration = Duration::from_secs(30);

impl Store {
    #[cfg(test)]
    pub(crate) async fn progress(&self, interest: &Interest, now: Timestamp) -> Result<Progress, StoreError> {
        Ok(self.progress_of_each(std::slice::from_ref(interest), Duration::ZERO, now).await?.pop().unwrap_or_default())
    }

    /// In the order of `interests`.
    pub(crate) async fn coverage(
        &self,
        interests: &[Interest],
        now: Timestamp,
    ) -> Result<Vec<(Progress, Coverage)>, StoreError> {
        if interests.is_empty() {
            return Ok(Vec::new());
        }
        // Through nodes that sleep, an interest takes this long to spread, and each reading this much longer to come.
        let (mut interests, delay) = (interests.to_vec(), self.sleep_delay().await?.unwrap_or_default());
        interests.iter_mut().for_each(|interest| interest.spec.max_delay += delay);
        let progress = self.progress_of_each(&interests, delay, now).await?;
        let mut owed = vec![Owed::default(); interests.len()];
        self.visit_nodes(|nodes| {
            for (owed, interest) in owed.iter_mut().zip(&interests) {
                owed.add(interest, owed_from(interest, delay), &nodes, now);
            }
        })
        .await?;
        let each = interests.iter().zip(progress).zip(owed);
        Ok(each.map(|((interest, progress), owed)| (progress, Coverage::of(interest, &progress, owed))).collect())
    }

    async fn progress_of_each(
        &self,
        interests: &[Interest],
        spreading: Duration,
        now: Timestamp,
    ) -> Result<Vec<Progress>, StoreError> {
        let mut session = self.database.read().await?;
        let wanted: Vec<_> =
            interests.iter().map(|interest| wanted(self.network(), interest, spreading, now)).collect();
        let mut totals = HashMap::<InterestId, Row>::new();
        let sql = totals_query(&session);
        for row in session.run_over(&sql, &wanted).await? {
            totals.insert(row.get("id")?, row);
        }
        let mut all = Vec::new();
        for interest in interests {
            let Some(row) = totals.remove(&interest.id) else {
                all.push(Progress::default());
                continue;
            };
            let last_stored = row.get("last_stored")?;
            let (least, most) = (row.get("early_nodes")?, row.optional("most_early")?.unwrap_or(0));
            let early = match interest.spec.aggregate {
                // Its rows have no node.
                Some(_) => 0,
                None if least == most => least,
                // Readings that were committed since the totals were read must not count.
                None => count_early(&mut session, interest.id, interest.owed_before(now), last_stored).await?.min(most),
            };
            let mut progress = Progress {
                readings: row.get("readings")?,
                early,
                backdated: row.optional("backdated")?.unwrap_or(0),
                nodes: row.get("nodes")?,
                nodes_answering: row.get("answering")?,
                last_reading: row.optional("last_reading")?,
            };
            if last_stored > horizon(now) {
                add_nodes_ahead(&mut session, interest, now, &mut progress).await?;
            }
            all.push(progress);
        }
        Ok(all)
    }
}

/// Nodes cannot take a sample before the interest has reached them.
fn owed_from(interest: &Interest, spreading: Duration) -> Timestamp {
    interest.start.checked_add(spreading).unwrap_or(interest.start)
}

/// An interest's row in [`totals_query`].
fn wanted(network: &str, interest: &Interest, spreading: Duration, now: Timestamp) -> [Param; 9] {
    let (owed_before, interval_ms) = (interest.owed_before(now), interest.spec.interval.as_millis() as i64);
    let (start_ms, due) = (interest.start.as_millisecond(), interest.samples_before(owed_before) as i64);
    let (answering_from, owed_from) = (answering_from(interest, now), owed_from(interest, spreading));
    params![network, interest.id, start_ms, interval_ms, answering_from, owed_from, owed_before, due, horizon(now)]
}

/// A node whose last reading is older is not answering. For an interest that is over, that is judged at its end.
fn answering_from(interest: &Interest, now: Timestamp) -> Timestamp {
    let silence = (interest.spec.interval * MISSED_SAMPLES + interest.spec.max_delay).max(LEAST_SILENCE);
    interest.end().map_or(now, |end| end.min(now)).checked_sub(silence).unwrap_or(interest.start)
}

/// One row for each interest that has readings. `most_early` counts the samples up to each node's last reading that
/// are not owed yet, whether they came or not.
fn totals_query(session: &Session) -> String {
    let samples_before = |time| format!("({} - start_ms + interval_ms - 1) / interval_ms", milliseconds(session, time));
    let owes_from = "(CASE WHEN first_seen < owed_from THEN owed_from ELSE first_seen END)";
    let [first, last, first_owed] = ["first_time", "last_time", owes_from].map(samples_before);
    // CROSS JOIN keeps SQLite from scanning `series`.
    format!(
        "WITH wanted (network, id, start_ms, interval_ms, answering_from, owed_from, owed_before, due, horizon)
             AS ({{rows}})
         SELECT w.id, CAST(sum(s.readings) AS bigint) AS readings, count(*) AS nodes, max(last_time) AS last_stored,
                max(last_time) FILTER (WHERE last_time <= horizon) AS last_reading,
                count(*) FILTER (WHERE last_time BETWEEN answering_from AND horizon) AS answering,
                count(*) FILTER (WHERE last_time >= owed_before) AS early_nodes,
                CAST(sum({last} + 1 - due) FILTER (WHERE last_time >= owed_before) AS bigint) AS most_early,
                CAST(sum(CASE WHEN {owes_from} < owed_before THEN {first_owed} ELSE due END - {first})
                     FILTER (WHERE first_time < {owes_from} AND first_time < owed_before) AS bigint) AS backdated
         FROM wanted w CROSS JOIN series s LEFT JOIN nodes n ON n.network = w.network AND n.id = s.node
         WHERE s.interest = w.id GROUP BY w.id"
    )
}

/// Judges each node whose last reading is dated in the future by its last one that is not.
///
/// It is a query of its own, because Postgres takes time to plan for every partition even if no node needs it.
async fn add_nodes_ahead(
    session: &mut Session,
    interest: &Interest,
    now: Timestamp,
    progress: &mut Progress,
) -> Result<(), StoreError> {
    let sql = "SELECT max(time) AS last_reading, count(*) FILTER (WHERE time >= $4) AS answering
               FROM (SELECT (SELECT max(time) FROM samples_with_ids x
                             WHERE x.interest = $1 AND x.node = s.node AND x.time BETWEEN $2 AND $3) AS time
                     FROM series s WHERE interest = $1 AND last_time > $3) ahead";
    let row =
        session.one(sql, params![interest.id, interest.start, horizon(now), answering_from(interest, now)]).await?;
    progress.nodes_answering += row.get::<u32>("answering")?;
    progress.last_reading = progress.last_reading.max(row.optional("last_reading")?);
    Ok(())
}

/// The readings from `first` to `last`. Once retention has removed them, it counts their whole hours.
async fn count_early(
    session: &mut Session,
    interest: InterestId,
    first: Timestamp,
    last: Timestamp,
) -> Result<u64, StoreError> {
    // Both bounds are given, so that Postgres plans for few partitions.
    let sql = "SELECT CASE WHEN kept_from > $2
                   THEN (SELECT coalesce(sum(count), 0) FROM hours WHERE interest = $1 AND time >= $4)
                   ELSE (SELECT count(*) FROM samples WHERE interest = $1 AND time >= $2 AND time <= $3) END AS early
               FROM interests WHERE id = $1";
    session.one(sql, params![interest, first, last, HOUR.start(first)]).await?.get("early")
}
