//! Writes the readings that are new, and tells them from copies.

use std::collections::HashSet;

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::{calendar::WEEK, feed::Fed, interests::Destination, series};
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
pub(super) struct Placed<'a> {
    pub to: &'a Destination,
    pub time: Timestamp,
    pub received: Timestamp,
    pub sample: &'a Sample,
}

impl Placed<'_> {
    pub(super) fn series(&self) -> (InterestId, NodeId) {
        (self.to.interest.id, self.sample.node)
    }

    fn key(&self) -> ((InterestId, NodeId), Timestamp) {
        (self.series(), self.time)
    }

    fn is_kept(&self) -> bool {
        self.to.keeps(self.time)
    }

    /// As Postgres keeps it.
    fn short_node(&self) -> i16 {
        self.sample.node.get().cast_signed()
    }

    fn row(&self, session: &Session) -> [Param; 5] {
        let node: i32 = if session.is_postgres() { self.short_node().into() } else { self.sample.node.get().into() };
        params![self.to.interest.id, node, self.time, self.sample.value, self.sample.hops]
    }
}

impl From<Placed<'_>> for Fed {
    fn from(Placed { to, time, sample, .. }: Placed<'_>) -> Self {
        let (node, hops_or_count) = (Some(sample.node), sample.hops.into());
        Self { interest: to.interest.id, time, node, hops_or_count, value: sample.value }
    }
}

/// How new readings are told from copies.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// Those outside their series' span of time are new, and are appended in bulk. The key still refuses the batch
    /// if one is not, as when a row was added by hand.
    Fastest,
    /// Each is tried against the key.
    ByKey,
}

/// What is in neither list was a copy.
pub(super) struct Sorted<'a> {
    /// By interest, node and time. Those that retention has passed got no row, but belong in the summaries.
    pub new: Vec<Placed<'a>>,
    /// Retention has removed the rows that would tell.
    pub undecided: Vec<Placed<'a>>,
}

pub(super) async fn ensure_partitions(
    session: &mut Session,
    times: impl Iterator<Item = Timestamp>,
) -> Result<(), StoreError> {
    if session.is_postgres() {
        let weeks: Vec<_> = WEEK.starts(times).into_iter().map(|week| params![week]).collect();
        session.run_over("SELECT catchment_ensure_partition(week) FROM ({rows}) AS weeks (week)", &weeks).await?;
    }
    Ok(())
}

/// Of two copies, the first stays.
pub(super) async fn insert<'a>(
    session: &mut Session,
    mut readings: Vec<Placed<'a>>,
    method: Method,
) -> Result<Sorted<'a>, StoreError> {
    // In this order, each page of the key is visited once, and Postgres leaves it full when it splits.
    readings.sort_by_cached_key(Placed::key);
    readings.dedup_by_key(|reading| reading.key());
    ensure_partitions(session, readings.iter().filter(|it| it.is_kept()).map(|it| it.time)).await?;

    let in_bulk = method == Method::Fastest && readings.len() >= BULK;
    let needs_spans = in_bulk || !readings.iter().all(Placed::is_kept);
    let spans = series::spans(session, if needs_spans { &readings } else { &[] }).await?;
    let (mut sure, mut doubtful, mut undecided) = (Vec::new(), Vec::new(), Vec::new());
    for run in series::runs(&readings) {
        let span = spans.get(&run[0].series());
        for reading in run {
            match (reading.is_kept(), span.is_some_and(|span| span.contains(&reading.time))) {
                (true, false) if in_bulk => sure.push(reading),
                (true, _) => doubtful.push(reading),
                (false, true) => undecided.push(*reading),
                (false, false) => {}
            }
        }
    }
    append(session, &sure).await?;
    let mut not_new = try_each(session, &doubtful).await?;
    not_new.extend(undecided.iter().map(Placed::key));
    if !not_new.is_empty() {
        readings.retain(|reading| !not_new.contains(&reading.key()));
    }
    Ok(Sorted { new: readings, undecided })
}

async fn append(session: &mut Session, readings: &[&Placed<'_>]) -> Result<(), StoreError> {
    if !session.is_postgres() || readings.is_empty() {
        let rows: Vec<_> = readings.iter().map(|reading| reading.row(session)).collect();
        return session.run_over(&format!("INSERT INTO {TARGET} {{rows}}"), &rows).await.map(drop);
    }
    let mut rows = CopyRows::new();
    for reading @ Placed { to, time, sample, .. } in readings {
        rows.push([
            // It was read from a column of this width.
            &(to.interest.id as i32).to_be_bytes(),
            &reading.short_node().to_be_bytes(),
            &CopyRows::time(*time),
            &sample.value.to_be_bytes(),
            &i16::from(sample.hops).to_be_bytes(),
        ]);
    }
    session.copy(TARGET, rows).await
}

/// Gives the keys of those that were there already.
async fn try_each(
    session: &mut Session,
    readings: &[&Placed<'_>],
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
