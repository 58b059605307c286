//! Writes readings, and keeps the summaries that spare queries a scan of them.

use std::collections::{BTreeMap, HashMap};

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::feed::Fed;
use crate::{
    model::{Interest, InterestId, Sample},
    store::{
        StoreError,
        sql::{Session, params},
    },
};

const SECONDS_PER_DAY: i64 = 86_400;

/// A reading whose interest and time are known.
pub(super) struct Placed<'a> {
    pub interest: &'a Interest,
    pub time: Timestamp,
    pub sample: &'a Sample,
}

/// The new readings of one node for one interest.
struct Series<'a> {
    readings: i64,
    first: Timestamp,
    last: &'a Placed<'a>,
}

/// What a node has added to an interest, and between which times.
pub(super) struct Growth {
    pub interest: InterestId,
    pub node: NodeId,
    pub readings: i64,
    pub first: Timestamp,
    pub last: Timestamp,
}

pub(super) async fn ensure_partitions(session: &mut Session, times: Vec<Timestamp>) -> Result<(), StoreError> {
    if session.is_postgres() {
        let days: BTreeMap<_, _> =
            times.into_iter().map(|time| (time.as_second().div_euclid(SECONDS_PER_DAY), time)).collect();
        for time in days.into_values() {
            session.run("SELECT catchment_ensure_partition($1)", params![time]).await?;
        }
    }
    Ok(())
}

/// Adds the readings that are new to `fed`, and gives their number. Of two copies, the first stays.
pub(super) async fn insert(
    session: &mut Session,
    network: &str,
    readings: &[Placed<'_>],
    fed: &mut Vec<Fed>,
) -> Result<u64, StoreError> {
    ensure_partitions(session, readings.iter().map(|reading| reading.time).collect()).await?;
    let (mut by_key, mut rows) = (HashMap::new(), Vec::new());
    for reading @ &Placed { interest, time, sample } in readings {
        by_key.entry((interest.id, sample.node, time)).or_insert_with(|| {
            rows.push(params![interest.id, sample.node, time, sample.value, sample.hops]);
            reading
        });
    }
    let sql = "INSERT INTO samples (interest, node, time, value, hops) {rows}
               ON CONFLICT DO NOTHING RETURNING interest, node, time";
    let mut series = BTreeMap::<(InterestId, NodeId), Series>::new();
    for row in session.run_over(sql, &rows).await? {
        let (interest, node, time) = (row.get("interest")?, row.get("node")?, row.get("time")?);
        let Some(&reading) = by_key.get(&(interest, node, time)) else { continue };
        let Sample { hops, value, .. } = *reading.sample;
        fed.push(Fed { interest, time, node: Some(node), hops_or_count: hops.into(), value });
        let series = series.entry((interest, node)).or_insert(Series { readings: 0, first: time, last: reading });
        series.readings += 1;
        series.first = series.first.min(time);
        if time > series.last.time {
            series.last = reading;
        }
    }
    let series: Vec<_> = series.into_values().collect();
    let growth = |&Series { readings, first, last }: &Series<'_>| Growth {
        interest: last.interest.id,
        node: last.sample.node,
        readings,
        first,
        last: last.time,
    };
    extend_series(session, series.iter().map(growth).collect()).await?;
    advance_latest(session, network, &series).await?;
    Ok(series.iter().map(|series| series.readings.unsigned_abs()).sum())
}

pub(super) async fn extend_series(session: &mut Session, growth: Vec<Growth>) -> Result<(), StoreError> {
    let (mut rows, mut ends) = (Vec::new(), BTreeMap::new());
    for Growth { interest, node, readings, first, last } in growth {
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
    for (interest, end) in ends {
        let sql =
            "UPDATE interests SET last_reading = $2 WHERE id = $1 AND (last_reading IS NULL OR last_reading < $2)";
        session.run(sql, params![interest, end]).await?;
    }
    Ok(())
}

/// Of two interests that sample an attribute at the same moment, the newer one counts.
async fn advance_latest(session: &mut Session, network: &str, series: &[Series<'_>]) -> Result<(), StoreError> {
    let mut candidates: Vec<_> = series.iter().map(|series| series.last).collect();
    candidates.sort_by_key(|reading| (reading.time, reading.interest.id));
    // Postgres refuses to update one row twice in a statement.
    let mut newest = BTreeMap::new();
    for &Placed { interest, time, sample } in candidates {
        let attribute = interest.spec.attribute.as_str().to_ascii_lowercase();
        let row = params![network, sample.node, attribute.as_str(), interest.id, time, sample.value, sample.hops];
        newest.insert((sample.node, attribute), row);
    }
    let sql = "INSERT INTO latest AS known (network, node, attribute, interest, time, value, hops) {rows}
               ON CONFLICT (network, node, attribute) DO UPDATE SET
                   interest = excluded.interest, time = excluded.time, value = excluded.value, hops = excluded.hops
               WHERE (excluded.time, excluded.interest) > (known.time, known.interest)";
    session.run_over(sql, &newest.into_values().collect::<Vec<_>>()).await.map(drop)
}
