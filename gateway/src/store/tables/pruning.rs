//! Removes a network's old readings.
//!
//! First each interest's `kept_from` moves on, after which no gateway writes a row before it. Then the rows go, in
//! short transactions. A pass may be cut off anywhere, and the next one finishes it.

use jiff::Timestamp;

use super::{
    calendar::{DAY, MILLISECOND, WEEK},
    feed::FeedEntry,
};
use crate::domain::InterestId;
use crate::store::{
    Database, StoreError,
    sql::{Session, params},
};

/// About how many rows one transaction deletes. More finish sooner, and hold up ingest for longer.
const DELETED_AT_ONCE: u32 = 2000;

pub(super) async fn note_days(session: &mut Session, network: &str, batch: &[FeedEntry]) -> Result<(), StoreError> {
    let days = DAY.starts(batch.iter().map(|entry| entry.time));
    let rows: Vec<_> = days.into_iter().map(|day| params![network, day]).collect();
    session.run_over("INSERT INTO days (network, time) {rows} ON CONFLICT DO NOTHING", &rows).await.map(drop)
}

impl Database {
    /// The start of the first day to keep: `days` back from the newest day up to `now`, counting only days with
    /// readings.
    pub(in crate::store) async fn days_back(&self, days: u32, now: Timestamp) -> Result<Option<Timestamp>, StoreError> {
        let sql = "SELECT time FROM days WHERE network = $1 AND time <= $2 ORDER BY time DESC LIMIT 1 OFFSET $3";
        let rows = self.read().await?.run(sql, params![self.network.as_str(), now, days]).await?;
        rows.first().map(|row| row.get("time")).transpose()
    }

    /// Removes the readings before `day`; in Postgres, before its week.
    pub(in crate::store) async fn prune(&self, day: Timestamp) -> Result<(), StoreError> {
        let network = self.network.as_str();
        let mut session = self.write_routine().await?;
        let is_partitioned = session.is_postgres();
        let cut = if is_partitioned { WEEK.start(day) } else { day };
        let sql = "UPDATE interests SET kept_from = $2
                   WHERE network = $1 AND start_time < $2 AND last_reading IS NOT NULL
                     AND (kept_from IS NULL OR (kept_from < $2 AND kept_from <= last_reading)) RETURNING id";
        let moved = session.run(sql, params![network, cut]).await?;
        // The feed's newest row stays, since the next batch is numbered from it.
        let sql = "DELETE FROM arrivals WHERE network = $1 AND last_time < $2
                     AND number < (SELECT max(number) FROM arrivals WHERE network = $1)";
        session.run(sql, params![network, cut]).await?;
        let sql = "SELECT id, kept_from FROM interests WHERE network = $1 AND kept_from IS NOT NULL";
        let interests = session.run(sql, params![network]).await?;
        session.commit().await?;
        if !moved.is_empty() {
            tracing::info!("removing the readings before {cut}; their hourly roll-ups stay");
        }

        let mut overdue = cut;
        if is_partitioned {
            self.drop_partitions(cut).await?;
            // Rows are deleted from a partition that other networks share only a day later. By then they may have given
            // it up too, and dropping a partition is far cheaper.
            overdue = WEEK.start(DAY.previous(day));
        }
        for row in interests {
            let (interest, kept_from): (_, Timestamp) = (row.get("id")?, row.get("kept_from")?);
            self.delete("partials", interest, kept_from).await?;
            self.delete("samples", interest, kept_from.min(overdue)).await?;
        }
        Ok(())
    }

    async fn drop_partitions(&self, cut: Timestamp) -> Result<(), StoreError> {
        let sql = "SELECT time FROM days WHERE network = $1 AND time < $2";
        let rows = self.read().await?.run(sql, params![self.network.as_str(), cut]).await?;
        let days = rows.iter().map(|row| row.get("time")).collect::<Result<Vec<_>, _>>()?;
        for week in WEEK.starts(days.into_iter()) {
            let mut session = self.write_routine().await?;
            let row = session.one("SELECT catchment_drop_partition($1) AS dropped", params![week]).await?;
            session.commit().await?;
            if row.get("dropped")? {
                tracing::info!("dropped the partition of the week from {week}");
            }
        }
        Ok(())
    }

    async fn delete(&self, table: &str, interest: InterestId, before: Timestamp) -> Result<(), StoreError> {
        let find = format!(
            "SELECT max(time) AS last FROM (
                 SELECT time FROM {table} WHERE interest = $1 AND time >= $2 AND time < $3 ORDER BY time LIMIT $4) oldest"
        );
        let delete = format!("DELETE FROM {table} WHERE interest = $1 AND time >= $2 AND time <= $3");
        // Each round starts after the last, or Postgres would step again over all the rows deleted so far.
        let mut from = Timestamp::UNIX_EPOCH;
        loop {
            let row = self.read().await?.one(&find, params![interest, from, before, DELETED_AT_ONCE]).await?;
            let Some(last) = row.optional::<Timestamp>("last")? else { return Ok(()) };
            let mut session = self.write_routine().await?;
            session.run(&delete, params![interest, from, last]).await?;
            session.commit().await?;
            from = MILLISECOND.next(last);
        }
    }
}
