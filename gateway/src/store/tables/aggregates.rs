//! Keeps partial results, and derives each interval's one row from them.
//!
//! The row depends on which partial results have come, not on their order or their repeats.

use std::collections::{BTreeMap, BTreeSet};

use catchment_protocol::{Aggregate, NodeId, Partial, Total};
use jiff::Timestamp;

use super::{
    feed::FeedEntry,
    hours, samples,
    series::{self, SeriesChange},
};
use crate::domain::InterestId;
use crate::store::{
    StoreError,
    health::IngestCounts,
    sql::{Session, params},
};

/// The partial results of a batch, by interest and time.
#[derive(Default)]
pub(super) struct Batch(BTreeMap<(InterestId, Timestamp, Aggregate), Vec<Partial>>);

impl Batch {
    /// Adds a partial result, whose function must be the interest's.
    pub(super) fn add(&mut self, interest: InterestId, time: Timestamp, partial: Partial) {
        self.0.entry((interest, time, partial.function())).or_default().push(partial);
    }

    /// Stores the batch. An interval's first row counts as stored, and a partial result with no new node as a
    /// duplicate.
    pub(super) async fn insert(
        self,
        session: &mut Session,
        entries: &mut Vec<FeedEntry>,
    ) -> Result<IngestCounts, StoreError> {
        samples::ensure_partitions(session, self.0.keys().map(|(_, time, _)| *time)).await?;
        let (mut counts, mut partial_rows, mut rows) = (IngestCounts::default(), Vec::new(), Vec::new());
        let (mut series_changes, mut changed) = (BTreeMap::new(), Vec::new());
        for ((interest, time, function), arrived) in self.0 {
            let mut partials = stored_partials(session, interest, time).await?;
            let before = Total::of(function, &mut partials);
            let mut heard: BTreeSet<NodeId> = partials.iter().flat_map(Partial::nodes).collect();
            for partial in arrived {
                let known = heard.len();
                heard.extend(partial.nodes());
                counts.duplicates += u64::from(heard.len() == known);
                if !partials.contains(&partial) {
                    partial_rows.push(params![interest, time, partial.to_bytes().collect::<Vec<_>>()]);
                    partials.push(partial);
                }
            }
            let Some(after) = Total::of(function, &mut partials).filter(|after| Some(after) != before.as_ref()) else {
                continue;
            };
            counts.stored += u64::from(before.is_none());
            rows.push(params![interest, time, after.value(), after.count()]);
            changed.push((interest, time));
            entries.push(FeedEntry { interest, time, node: None, hops_or_count: after.count(), value: after.value() });
            for node in heard {
                let was_in = before.as_ref().is_some_and(|before| before.contains(node));
                let change = i64::from(after.contains(node)) - i64::from(was_in);
                if change != 0 {
                    let new = SeriesChange { interest, node, readings: 0, first: time, last: time };
                    let series = series_changes.entry((interest, node)).or_insert(new);
                    (series.readings, series.last) = (series.readings + change, time);
                }
            }
        }
        session.run_over("INSERT INTO partials (interest, time, partial) {rows}", &partial_rows).await?;
        let sql = "INSERT INTO samples (interest, time, value, count) {rows}
                   ON CONFLICT (interest, time) WHERE node IS NULL
                   DO UPDATE SET value = excluded.value, count = excluded.count";
        session.run_over(sql, &rows).await?;
        hours::redo_aggregates(session, &changed).await?;
        series::extend(session, series_changes.into_values().collect()).await?;
        Ok(counts)
    }
}

async fn stored_partials(
    session: &mut Session,
    interest: InterestId,
    time: Timestamp,
) -> Result<Vec<Partial>, StoreError> {
    let sql = "SELECT partial FROM partials WHERE interest = $1 AND time = $2";
    session.run(sql, params![interest, time]).await?.iter().map(|row| row.get("partial")).collect()
}
