//! What each node has given to each interest, and its latest reading: summaries that spare queries a scan.

use std::{
    collections::{BTreeMap, HashMap},
    ops::RangeInclusive,
};

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::{ingest::MAX_AHEAD, samples::DatedSample};
use crate::domain::{InterestId, clock::shifted};
use crate::store::{
    StoreError,
    sql::{Row, Session, params},
};

/// What a node has added to an interest, and between which times.
pub(super) struct SeriesChange {
    pub interest: InterestId,
    pub node: NodeId,
    pub readings: i64,
    pub first: Timestamp,
    pub last: Timestamp,
}

/// Cuts sorted readings into those of each series. No run is empty.
pub(super) fn runs<'a, 'b>(readings: &'a [DatedSample<'b>]) -> impl Iterator<Item = &'a [DatedSample<'b>]> {
    readings.chunk_by(|one, other| one.series() == other.series())
}

/// For each series of these sorted readings, the times of its first and last reading ever stored.
pub(super) async fn spans(
    session: &mut Session,
    readings: &[DatedSample<'_>],
) -> Result<HashMap<(InterestId, NodeId), RangeInclusive<Timestamp>>, StoreError> {
    let rows: Vec<_> = runs(readings).map(|run| params![run[0].to.interest.id, run[0].sample.node]).collect();
    // CROSS JOIN keeps SQLite from scanning the table.
    let sql = "WITH wanted (interest, node) AS ({rows})
               SELECT s.interest, s.node, first_time, last_time FROM wanted CROSS JOIN series s
               WHERE s.interest = wanted.interest AND s.node = wanted.node";
    let span =
        |row: &Row| Ok(((row.get("interest")?, row.get("node")?), row.get("first_time")?..=row.get("last_time")?));
    session.run_over(sql, &rows).await?.iter().map(span).collect()
}

/// Adds new readings to `series` and `latest`. They must be sorted by series and time.
pub(super) async fn record(
    session: &mut Session,
    network: &str,
    new: &[DatedSample<'_>],
    now: Timestamp,
) -> Result<(), StoreError> {
    let (mut changes, mut newest) = (Vec::new(), Vec::new());
    for run in runs(new) {
        let (first, last) = (run[0], run[run.len() - 1]);
        let (interest, node) = first.series();
        changes.push(SeriesChange { interest, node, readings: run.len() as i64, first: first.time, last: last.time });
        newest.push(last);
    }
    extend(session, changes).await?;
    advance_latest(session, network, newest, now).await
}

pub(super) async fn extend(session: &mut Session, changes: Vec<SeriesChange>) -> Result<(), StoreError> {
    let (mut rows, mut ends) = (Vec::new(), BTreeMap::new());
    for SeriesChange { interest, node, readings, first, last } in changes {
        rows.push(params![interest, node, readings, first, last]);
        let end = ends.entry(interest).or_insert(last);
        *end = last.max(*end);
    }
    let sql = "INSERT INTO series AS known (interest, node, readings, first_time, last_time) {rows}
               ON CONFLICT (interest, node) DO UPDATE SET
                   readings = known.readings + excluded.readings,
                   first_time = CASE WHEN excluded.first_time < known.first_time
                                     THEN excluded.first_time ELSE known.first_time END,
                   last_time = CASE WHEN excluded.last_time > known.last_time
                                    THEN excluded.last_time ELSE known.last_time END";
    session.run_over(sql, &rows).await?;
    let ends: Vec<_> = ends.into_iter().map(|(interest, end)| params![interest, end]).collect();
    let sql = "WITH ends (interest, time) AS ({rows})
               UPDATE interests SET last_reading = ends.time FROM ends
               WHERE id = ends.interest AND (last_reading IS NULL OR last_reading < ends.time)";
    session.run_over(sql, &ends).await.map(drop)
}

/// Updates `latest`. Of two interests that sample an attribute at the same moment, the newer one counts.
///
/// A row that is dated further ahead than any reading may be comes from a wrong clock, and gives way.
async fn advance_latest(
    session: &mut Session,
    network: &str,
    mut candidates: Vec<DatedSample<'_>>,
    now: Timestamp,
) -> Result<(), StoreError> {
    candidates.sort_by_key(|reading| (reading.time, reading.to.interest.id));
    // Postgres refuses to update one row twice in a statement.
    let (mut newest, last_possible) = (BTreeMap::new(), shifted(now, MAX_AHEAD));
    for DatedSample { to, time, sample, .. } in candidates {
        let attribute = to.interest.spec.attribute.as_str().to_ascii_lowercase();
        let row = params![
            network,
            sample.node,
            attribute.as_str(),
            to.interest.id,
            time,
            sample.value,
            sample.hops,
            last_possible
        ];
        newest.insert((sample.node, attribute), row);
    }
    // `WHERE true` keeps SQLite from reading ON as part of a join.
    let sql = "WITH newest (network, node, attribute, interest, time, value, hops, last_possible) AS ({rows})
               INSERT INTO latest AS known (network, node, attribute, interest, time, value, hops)
               SELECT network, node, attribute, interest, time, value, hops FROM newest WHERE true
               ON CONFLICT (network, node, attribute) DO UPDATE SET
                   interest = excluded.interest, time = excluded.time, value = excluded.value, hops = excluded.hops
               WHERE (excluded.time, excluded.interest) > (known.time, known.interest)
                  OR known.time > (SELECT max(last_possible) FROM newest)";
    session.run_over(sql, &newest.into_values().collect::<Vec<_>>()).await.map(drop)
}
