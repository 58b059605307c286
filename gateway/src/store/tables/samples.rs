//! Writes the readings that are new, and tells them from copies.

use std::collections::HashSet;

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::{calendar::WEEK, feed::FeedEntry, interests::TargetInterest, series};
use crate::domain::{InterestId, Sample};
use crate::store::{
    StoreError,
    sql::{CopyRows, Param, Row, Session, params},
};

/// Fewer readings than this are not worth the further round trips of a look at `series` and a COPY.
const BULK: usize = 64;

const TARGET: &str = "samples (interest, node, time, value, hops)";

/// A reading whose interest and time are known.
#[derive(Clone, Copy)]
pub(super) struct DatedSample<'a> {
    pub to: &'a TargetInterest,
    pub time: Timestamp,
    pub received: Timestamp,
    pub sample: &'a Sample,
}

impl DatedSample<'_> {
    pub(super) fn series(&self) -> (InterestId, NodeId) {
        (self.to.interest.id, self.sample.node)
    }

    fn key(&self) -> ((InterestId, NodeId), Timestamp) {
        (self.series(), self.time)
    }

    fn is_kept(&self) -> bool {
        self.to.keeps(self.time)
    }

    /// The node's id as Postgres stores it, in a signed 16-bit column.
    fn short_node(&self) -> i16 {
        self.sample.node.get().cast_signed()
    }

    fn row(&self, session: &Session) -> [Param; 5] {
        let node: i32 = if session.is_postgres() { self.short_node().into() } else { self.sample.node.get().into() };
        params![self.to.interest.id, node, self.time, self.sample.value, self.sample.hops]
    }
}

impl From<DatedSample<'_>> for FeedEntry {
    fn from(DatedSample { to, time, sample, .. }: DatedSample<'_>) -> Self {
        let (node, hops_or_count) = (Some(sample.node), sample.hops.into());
        Self { interest: to.interest.id, time, node, hops_or_count, value: sample.value }
    }
}

/// How new readings are told from copies.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// Readings outside their series' span of time are taken for new, and appended in bulk. If one is not, as when a
    /// row was added by hand, the unique key refuses the batch.
    Fastest,
    /// Each reading is tried against the unique key.
    ByKey,
}

/// What became of a batch. A reading that is in neither list was a copy.
pub(super) struct Inserted<'a> {
    /// The new readings, by interest, node and time. Those older than retention got no row, but belong in the
    /// summaries.
    pub new: Vec<DatedSample<'a>>,
    /// Readings that may be copies: retention has removed the rows that would tell.
    pub undecided: Vec<DatedSample<'a>>,
}

pub(in crate::store) async fn ensure_partitions(
    session: &mut Session,
    times: impl Iterator<Item = Timestamp>,
) -> Result<(), StoreError> {
    if session.is_postgres() {
        let weeks: Vec<_> = WEEK.starts(times).into_iter().map(|week| params![week]).collect();
        session.run_over("SELECT catchment_ensure_partition(week) FROM ({rows}) AS weeks (week)", &weeks).await?;
    }
    Ok(())
}

/// Writes the readings that are new. Of two copies, the first stays.
pub(super) async fn insert<'a>(
    session: &mut Session,
    mut readings: Vec<DatedSample<'a>>,
    method: Method,
) -> Result<Inserted<'a>, StoreError> {
    // In this order, each page of the key is visited once, and Postgres leaves it full when it splits.
    readings.sort_by_cached_key(DatedSample::key);
    readings.dedup_by_key(|reading| reading.key());
    ensure_partitions(session, readings.iter().filter(|it| it.is_kept()).map(|it| it.time)).await?;

    let in_bulk = method == Method::Fastest && readings.len() >= BULK;
    let needs_spans = in_bulk || !readings.iter().all(DatedSample::is_kept);
    let spans = series::spans(session, if needs_spans { &readings } else { &[] }).await?;
    let (mut surely_new, mut maybe_copies, mut undecided) = (Vec::new(), Vec::new(), Vec::new());
    for run in series::runs(&readings) {
        let span = spans.get(&run[0].series());
        for reading in run {
            match (reading.is_kept(), span.is_some_and(|span| span.contains(&reading.time))) {
                (true, false) if in_bulk => surely_new.push(reading),
                (true, _) => maybe_copies.push(reading),
                (false, true) => undecided.push(*reading),
                (false, false) => {}
            }
        }
    }
    append(session, &surely_new).await?;
    let mut not_new = try_each(session, &maybe_copies).await?;
    not_new.extend(undecided.iter().map(DatedSample::key));
    if !not_new.is_empty() {
        readings.retain(|reading| !not_new.contains(&reading.key()));
    }
    Ok(Inserted { new: readings, undecided })
}

async fn append(session: &mut Session, readings: &[&DatedSample<'_>]) -> Result<(), StoreError> {
    if !session.is_postgres() || readings.is_empty() {
        let rows: Vec<_> = readings.iter().map(|reading| reading.row(session)).collect();
        return session.run_over(&format!("INSERT INTO {TARGET} {{rows}}"), &rows).await.map(drop);
    }
    let mut rows = CopyRows::new();
    for reading @ DatedSample { to, time, sample, .. } in readings {
        rows.push([
            // The id fits, since it was read from a 32-bit column.
            &(to.interest.id as i32).to_be_bytes(),
            &reading.short_node().to_be_bytes(),
            &CopyRows::time(*time),
            &sample.value.to_be_bytes(),
            &i16::from(sample.hops).to_be_bytes(),
        ]);
    }
    session.copy(TARGET, rows).await
}

/// Inserts each reading unless its key exists, and gives the keys that did.
async fn try_each(
    session: &mut Session,
    readings: &[&DatedSample<'_>],
) -> Result<HashSet<((InterestId, NodeId), Timestamp)>, StoreError> {
    let rows: Vec<_> = readings.iter().map(|reading| reading.row(session)).collect();
    let sql =
        format!("INSERT INTO {TARGET} {{rows}} ON CONFLICT DO NOTHING RETURNING interest, node & 65535 AS node, time");
    let key = |row: &Row| Ok::<_, StoreError>(((row.get("interest")?, row.get("node")?), row.get("time")?));
    let mut copies: HashSet<_> = readings.iter().map(|reading| reading.key()).collect();
    for row in session.run_over(&sql, &rows).await? {
        copies.remove(&key(&row)?);
    }
    Ok(copies)
}
