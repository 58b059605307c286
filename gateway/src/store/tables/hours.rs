//! The hourly roll-ups. They change in the transaction that writes the readings, so they are never behind.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{calendar::HOUR, samples::DatedSample, series};
use crate::domain::InterestId;
use crate::store::{
    StoreError,
    sql::{Session, params},
};

/// Adds new readings to the roll-ups. They must be sorted by series and time.
pub(super) async fn add(session: &mut Session, new: &[DatedSample<'_>]) -> Result<(), StoreError> {
    let mut rows = Vec::new();
    for mut run in series::runs(new) {
        while let Some(first) = run.first() {
            let ((interest, node), last) = (first.series(), HOUR.last(first.time));
            let (hour, later) = run.split_at(run.partition_point(|reading| reading.time <= last));
            let values = || hour.iter().map(|reading| reading.sample.value);
            let (min, max) = (values().reduce(f64::min), values().reduce(f64::max));
            let (sum, count) = (values().sum::<f64>(), hour.len() as i64);
            rows.push(params![interest, node, HOUR.start(first.time), min, max, sum, count]);
            run = later;
        }
    }
    let sql = "INSERT INTO hours AS known (interest, node, time, min, max, sum, count) {rows}
               ON CONFLICT (interest, node, time) DO UPDATE SET
                   min = CASE WHEN excluded.min < known.min THEN excluded.min ELSE known.min END,
                   max = CASE WHEN excluded.max > known.max THEN excluded.max ELSE known.max END,
                   sum = known.sum + excluded.sum, count = known.count + excluded.count";
    session.run_over(sql, &rows).await.map(drop)
}

/// Recomputes the hours of these aggregates. An aggregate's row can change, and its old value cannot be taken out of a
/// minimum or a maximum.
pub(super) async fn redo_aggregates(
    session: &mut Session,
    changed: &[(InterestId, Timestamp)],
) -> Result<(), StoreError> {
    let sql = "INSERT INTO hours (interest, time, min, max, sum, count)
               SELECT $1, $2, min(value), max(value), sum(value), count(*) FROM samples_with_ids
               WHERE interest = $1 AND node IS NULL AND time >= $2 AND time < $3
               ON CONFLICT (interest, time) WHERE node IS NULL DO UPDATE SET
                   min = excluded.min, max = excluded.max, sum = excluded.sum, count = excluded.count";
    let hours: BTreeSet<_> = changed.iter().map(|&(interest, time)| (interest, HOUR.start(time))).collect();
    for (interest, hour) in hours {
        session.run(sql, params![interest, hour, HOUR.next(hour)]).await?;
    }
    Ok(())
}
