//! Writes reports into their tables. Doing so twice changes nothing, which is what makes retries and replays harmless.

use std::collections::BTreeMap;

use catchment_protocol::{Aggregate, Partial, Value};
use jiff::{SignedDuration, Timestamp};

use super::{
    aggregates,
    feed::{self, FeedEntry},
    hours,
    interests::{self, TargetInterest},
    node_limit, node_reports, pruning,
    samples::{self, DatedSample, Method},
    series,
    set_aside::{self, Entry},
    sightings::Sightings,
};
use crate::domain::{Arrival, Report, set_aside::Cause};
use crate::store::journal::Position;
use crate::store::{
    Database, StoreError,
    health::IngestCounts,
    sql::{Session, params},
};

/// How far past its arrival a reading may be dated. Less would set good readings aside when the gateway's clock is
/// slow; more would let a faulty node take the places of more of its own later samples.
pub(super) const MAX_AHEAD: SignedDuration = SignedDuration::from_hours(24);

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
        let outcome = self.commit_around_refusals(&reports, end).await.map(drop);
        self.health.set_unwritable(outcome.clone().err().map(StoreError::reason));
        self.commits.send_replace(());
        outcome
    }

    /// Halves what the database refuses until the report at fault stands alone, so that it cannot block the rest.
    ///
    /// Gives the reports that are set aside, also those that were before.
    pub(super) async fn commit_around_refusals(
        &self,
        reports: &[Received<'_>],
        end: Option<Position>,
    ) -> Result<Vec<Entry>, StoreError> {
        if !reports.is_empty() {
            match self.commit(reports, Method::Fastest, end).await {
                Err(StoreError::Refused(_)) => {}
                outcome => return outcome,
            }
        }
        let (mut parts, mut aside) = (vec![reports], Vec::new());
        while let Some(part) = parts.pop().filter(|part| !part.is_empty()) {
            match (self.commit(part, Method::ByKey, None).await, part) {
                (Err(StoreError::Refused(message)), &[report]) => {
                    let refused = [Entry::refused(report, &message)];
                    self.commit_with_set_aside(self.write_routine().await?, &refused).await?;
                    aside.extend(refused);
                }
                (Err(StoreError::Refused(_)), _) => {
                    let (earlier, later) = part.split_at(part.len() / 2);
                    parts.extend([later, earlier]);
                }
                (outcome, _) => aside.extend(outcome?),
            }
        }
        let mut session = self.write_routine().await?;
        note_position(&mut session, end).await?;
        session.commit().await.map(|()| aside)
    }

    async fn commit(
        &self,
        reports: &[Received<'_>],
        method: Method,
        end: Option<Position>,
    ) -> Result<Vec<Entry>, StoreError> {
        let network = self.network.as_str();
        let mut session = self.write_routine().await?;
        let tags = reports.iter().filter_map(|(_, report)| Some(report.sample()?.0));
        let (targets, now) = (interests::by_tags(&mut session, network, tags).await?, self.clock.now());
        let Sorted { dated, partials, mut health, mut sightings, mut aside } = Sorted::of(reports, &targets);

        let heard = sightings.nodes().chain(health.iter().filter_map(|(_, report)| report.reporter())).collect();
        let unlisted = node_limit::turned_away(&mut session, network, heard, self.ingest_faults.max_nodes).await?;
        unlisted.iter().for_each(|&node| sightings.remove(node));
        let of_unlisted =
            health.extract_if(.., |(_, report)| report.reporter().is_some_and(|it| unlisted.contains(&it)));
        aside.extend(of_unlisted.map(|report| Entry::new(report, None, Cause::TooManyNodes)));

        let offered = dated.len();
        let samples::Inserted { new, undecided } = samples::insert(&mut session, dated, method).await?;
        let (stored, duplicates) = (new.len() as u64, (offered - new.len() - undecided.len()) as u64);
        for DatedSample { time, received, sample, .. } in undecided {
            aside.push(Entry::new((received, &Report::Reading(*sample)), Some(time), Cause::TooOld));
        }
        series::record(&mut session, network, &new, now).await?;
        hours::add(&mut session, &new).await?;
        let mut entries = new.into_iter().map(FeedEntry::from).collect();
        let merged = partials.insert(&mut session, &mut entries).await?;
        pruning::note_days(&mut session, network, &entries).await?;
        feed::record(&mut session, network, entries).await?;
        node_reports::record(&mut session, network, &health, sightings, now).await?;
        note_position(&mut session, end).await?;
        self.commit_with_set_aside(session, &aside).await?;
        self.health.count(IngestCounts { stored, duplicates, set_aside: 0 });
        self.health.count(merged);
        if !unlisted.is_empty() {
            self.ingest_faults.note_node_turned_away();
        }
        Ok(aside)
    }

    /// Adds the reports that are set aside, commits, and counts those that are new.
    async fn commit_with_set_aside(&self, mut session: Session, aside: &[Entry]) -> Result<(), StoreError> {
        let causes = set_aside::insert(&mut session, &self.network, aside).await?;
        session.commit().await?;
        self.ingest_faults.note_set_aside(&causes);
        self.health.count(IngestCounts { set_aside: causes.len() as u64, ..IngestCounts::default() });
        Ok(())
    }
}

/// A batch's reports, by where they go.
#[derive(Default)]
struct Sorted<'a> {
    dated: Vec<DatedSample<'a>>,
    partials: aggregates::Batch,
    /// Statuses, profiles and structures.
    health: Vec<Received<'a>>,
    /// The nodes of `dated` and `partials`. A report that is set aside makes no node.
    sightings: Sightings,
    aside: Vec<Entry>,
}

impl<'a> Sorted<'a> {
    fn of(reports: &[Received<'a>], targets: &'a BTreeMap<u32, Option<TargetInterest>>) -> Self {
        let mut sorted = Self::default();
        for &report in reports {
            if let Err((time, cause)) = sorted.add(report, targets) {
                sorted.aside.push(Entry::new(report, time, cause));
            }
        }
        sorted
    }

    /// For a report that has no place, gives when it was due and why it has none.
    fn add(
        &mut self,
        (received, report): Received<'a>,
        targets: &'a BTreeMap<u32, Option<TargetInterest>>,
    ) -> Result<(), (Option<Timestamp>, Cause)> {
        let Some((tag, number)) = report.sample() else {
            report.reporter().ok_or((None, Cause::UnknownForm))?;
            self.health.push((received, report));
            return Ok(());
        };
        let row = targets.get(&tag.0).ok_or((None, Cause::UnknownInterest))?;
        let to @ TargetInterest { interest, .. } = row.as_ref().ok_or((None, Cause::UnreadableInterest))?;
        let due = due(to, number, received);
        let time = due.filter(|time| time.duration_since(received.max(interest.start)) <= MAX_AHEAD);
        let time = time.ok_or((due, Cause::InTheFuture))?;
        match (report, interest.spec.aggregate) {
            (Report::Reading(sample), None) => self.dated.push(DatedSample { to, time, received, sample }),
            _ if !to.keeps(time) => return Err((due, Cause::TooOld)),
            (_, function) => {
                let partial = function.and_then(|function| partial(report, function));
                self.partials.add(interest.id, time, partial.ok_or((due, Cause::WrongAggregate))?);
            }
        }
        self.sightings.add_answer((received, report), time, interest.spec.max_delay);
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
