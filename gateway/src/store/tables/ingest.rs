//! Writes reports into their tables. Doing so twice changes nothing, which is what makes retries and replays harmless.

use catchment_protocol::{Aggregate, Partial, Value};
use jiff::{SignedDuration, Timestamp};

use super::{
    aggregates,
    feed::{self, FeedEntry},
    hours,
    interests::{self, TargetInterest},
    node_reports, pruning,
    samples::{self, DatedSample, Method},
    series,
    sightings::Sightings,
};
use crate::domain::{Arrival, Report};
use crate::store::journal::{self, Position};
use crate::store::{
    Database, StoreError,
    health::IngestCounts,
    sql::{Param, Session, params},
};

/// How far past its arrival a reading may be dated. Less would set good readings aside when the gateway's clock is
/// slow; more would let a faulty node take the places of more of its own later samples.
pub(super) const MAX_AHEAD: SignedDuration = SignedDuration::from_hours(24);

/// Why a report is set aside when retention has removed the rows that would show whether it is a copy.
const TOO_OLD: &str = "older than retention";

/// A report, and when it was received.
pub(super) type Received<'a> = (Timestamp, &'a Report);

impl Database {
    /// Returns once all the reports are committed. After an error, some may be.
    ///
    /// `end` is where they end in the journal, if that is where they come from.
    pub(in crate::store) async fn ingest(&self, arrivals: &[Arrival], end: Option<Position>) -> Result<(), StoreError> {
        let mut reports = Vec::new();
        for arrival in arrivals {
            reports.extend(arrival.reports.iter().map(|report| (arrival.received, report)));
        }
        let outcome = self.commit_around_refusals(&reports, end).await;
        self.health.set_unwritable(outcome.clone().err().map(StoreError::reason));
        self.commits.send_replace(());
        outcome
    }

    /// Halves what the database refuses until the report at fault stands alone, so that it cannot block the rest.
    async fn commit_around_refusals(&self, reports: &[Received<'_>], end: Option<Position>) -> Result<(), StoreError> {
        if !reports.is_empty() {
            match self.commit(reports, Method::Fastest, end).await {
                Err(StoreError::Refused(_)) => {}
                outcome => return outcome,
            }
        }
        let mut parts = vec![reports];
        while let Some(part) = parts.pop().filter(|part| !part.is_empty()) {
            match (self.commit(part, Method::ByKey, None).await, part) {
                (Err(StoreError::Refused(reason)), &[report]) => {
                    let row = aside_row(&self.network, report, None, &format!("refused: {reason}"));
                    let mut session = self.write_routine().await?;
                    let set_aside = set_aside(&mut session, &[row]).await?;
                    session.commit().await?;
                    self.health.count(IngestCounts { set_aside, ..IngestCounts::default() });
                }
                (Err(StoreError::Refused(_)), _) => {
                    let (earlier, later) = part.split_at(part.len() / 2);
                    parts.extend([later, earlier]);
                }
                (outcome, _) => outcome?,
            }
        }
        let mut session = self.write_routine().await?;
        note_position(&mut session, end).await?;
        session.commit().await
    }

    async fn commit(&self, reports: &[Received<'_>], method: Method, end: Option<Position>) -> Result<(), StoreError> {
        let network = self.network.as_str();
        let mut session = self.write_routine().await?;
        let tags = reports.iter().filter_map(|(_, report)| Some(report.sample()?.0));
        let targets = interests::by_tags(&mut session, network, tags).await?;
        let (mut dated, mut partials, mut aside) = (Vec::new(), aggregates::Batch::default(), Vec::new());
        let (mut sightings, now) = (Sightings::default(), self.clock.now());
        for &(received, report) in reports {
            let mut put_aside = |time, reason| aside.push(aside_row(network, (received, report), time, reason));
            let Some((tag, number)) = report.sample() else {
                if let Report::Unknown(_) = report {
                    put_aside(None, "unknown form");
                }
                continue;
            };
            let Some(row) = targets.get(&tag.0) else {
                put_aside(None, "unknown interest");
                continue;
            };
            let Some(to @ TargetInterest { interest, .. }) = row else {
                put_aside(None, "unreadable interest");
                continue;
            };
            let due = due(to, number, received);
            let Some(time) = due.filter(|time| time.duration_since(received.max(interest.start)) <= MAX_AHEAD) else {
                put_aside(due, "time in the future");
                continue;
            };
            sightings.add_answer((received, report), time, interest.spec.max_delay);
            match (report, interest.spec.aggregate) {
                (Report::Reading(sample), None) => dated.push(DatedSample { to, time, received, sample }),
                _ if !to.keeps(time) => put_aside(due, TOO_OLD),
                (_, function) => match function.and_then(|function| partial(report, function)) {
                    Some(partial) => partials.add(interest.id, time, partial),
                    None => put_aside(due, "wrong aggregate"),
                },
            }
        }
        let offered = dated.len();
        let samples::Inserted { new, undecided } = samples::insert(&mut session, dated, method).await?;
        let (stored, duplicates) = (new.len() as u64, (offered - new.len() - undecided.len()) as u64);
        for DatedSample { time, received, sample, .. } in undecided {
            aside.push(aside_row(network, (received, &Report::Reading(*sample)), Some(time), TOO_OLD));
        }
        series::record(&mut session, network, &new, now).await?;
        hours::add(&mut session, &new).await?;
        let mut entries = new.into_iter().map(FeedEntry::from).collect();
        let merged = partials.insert(&mut session, &mut entries).await?;
        pruning::note_days(&mut session, network, &entries).await?;
        feed::record(&mut session, network, entries).await?;
        node_reports::record(&mut session, network, reports, sightings, now).await?;
        let set_aside = set_aside(&mut session, &aside).await?;
        note_position(&mut session, end).await?;
        session.commit().await?;
        self.health.count(IngestCounts { stored, duplicates, set_aside });
        self.health.count(merged);
        Ok(())
    }
}

/// On SQLite the position is committed with the readings, so a database that loses them says where to send from.
async fn note_position(session: &mut Session, end: Option<Position>) -> Result<(), StoreError> {
    let Some(Position { segment, offset }) = end.filter(|_| !session.is_postgres()) else { return Ok(()) };
    let sql = "UPDATE journal_position SET segment = $1, byte = $2 WHERE (segment, byte) < ($1, $2)";
    session.run(sql, params![segment.cast_signed(), offset.cast_signed()]).await.map(drop)
}

/// When the sample with this number was due. `None` if that is beyond the calendar.
fn due(
    TargetInterest { interest, on_air, .. }: &TargetInterest,
    number: u32,
    received: Timestamp,
) -> Option<Timestamp> {
    let offset_ms = on_air.sample_offset_ms(number, interest.age_ms(received));
    interest.start.checked_add(SignedDuration::from_millis(offset_ms)).ok()
}

/// A report as a partial result of this function. A node that does not know the function sends plain readings.
fn partial(report: &Report, function: Aggregate) -> Option<Partial> {
    match report {
        Report::Reading(sample) => Some(Partial::new(function, sample.node, Value::from_f64(sample.value)?)),
        Report::Aggregate(reading) => (reading.partial.function() == function).then(|| reading.partial.clone()),
        _ => None,
    }
}

fn aside_row(network: &str, (received, report): Received<'_>, time: Option<Timestamp>, reason: &str) -> [Param; 9] {
    let bytes = journal::report::encode(report);
    let sample = if let Report::Reading(sample) = report { Some(sample) } else { None };
    // A reading is identified by its key and not by its bytes, since its copies differ in their hops.
    let identity = sample.map_or_else(|| hex::encode(&bytes), |it| format!("{}/{}/{}", it.tag.0, it.node, it.number));
    let (tag, node, value) = (sample.map(|it| it.tag.0), sample.map(|it| it.node), sample.map(|it| it.value));
    params![network, identity, reason, received, bytes, tag, node, time, value]
}

/// Inserts into `set_aside`, and gives the number of rows that are new.
async fn set_aside(session: &mut Session, rows: &[[Param; 9]]) -> Result<u64, StoreError> {
    let sql = "INSERT INTO set_aside (network, identity, reason, received, report, tag, node, time, value) {rows}
               ON CONFLICT DO NOTHING RETURNING reason";
    let new = session.run_over(sql, rows).await?;
    if let Some(first) = new.first() {
        let reason: String = first.get("reason")?;
        tracing::warn!(reports = new.len(), reason, "keeping reports in the table set_aside");
    }
    Ok(new.len() as u64)
}
