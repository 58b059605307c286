//! Gives each report its place. Doing so twice changes nothing, which is what makes retries and replays harmless.

use std::collections::{HashMap, hash_map::Entry};

use catchment_protocol::InterestTag;
use jiff::{SignedDuration, Timestamp};

use super::{
    interests, nodes,
    samples::{self, Placed},
};
use crate::{
    journal,
    model::{Arrival, Interest, Report, Sample},
    store::{
        Database, StoreError,
        health::Tally,
        sql::{Param, Session, params},
    },
};

/// How far past its arrival a reading may be dated. Less would set good readings aside when the gateway's clock is
/// slow; more would let one faulty node hold the place of the latest reading for longer.
const MAX_AHEAD: SignedDuration = SignedDuration::from_hours(24);

/// A report, and when it was received.
pub(super) type Received<'a> = (Timestamp, &'a Report);

impl Database {
    /// Returns once all the reports are committed. After an error, some may be.
    pub(in crate::store) async fn ingest(&self, arrivals: &[Arrival]) -> Result<(), StoreError> {
        let mut reports = Vec::new();
        for arrival in arrivals {
            reports.extend(arrival.reports.iter().map(|report| (arrival.received, report)));
        }
        let outcome = self.commit_around_refusals(&reports).await;
        self.vitals.set_unwritable(outcome.clone().err().map(StoreError::reason));
        outcome
    }

    /// Halves what the database refuses until the report at fault stands alone, so that it cannot block the rest.
    async fn commit_around_refusals(&self, reports: &[Received<'_>]) -> Result<(), StoreError> {
        let mut parts = vec![reports];
        while let Some(part) = parts.pop().filter(|part| !part.is_empty()) {
            match (self.commit(part).await, part) {
                (Err(StoreError::Refused(reason)), &[report]) => {
                    let row = aside_row(&self.network, report, None, &format!("refused: {reason}"));
                    let mut session = self.write().await?;
                    let set_aside = set_aside(&mut session, &[row]).await?;
                    session.commit().await?;
                    self.vitals.count(Tally { set_aside, ..Tally::default() });
                }
                (Err(StoreError::Refused(_)), _) => {
                    let (earlier, later) = part.split_at(part.len() / 2);
                    parts.extend([later, earlier]);
                }
                (outcome, _) => outcome?,
            }
        }
        Ok(())
    }

    async fn commit(&self, reports: &[Received<'_>]) -> Result<(), StoreError> {
        let network = self.network.as_str();
        let mut session = self.write().await?;
        let interests = interests_of(&mut session, network, reports).await?;
        let (mut placed, mut aside) = (Vec::new(), Vec::new());
        for &(received, report) in reports {
            let mut put_aside = |time, reason| aside.push(aside_row(network, (received, report), time, reason));
            match report {
                Report::Reading(sample) => match interests.get(&sample.tag).and_then(Option::as_ref) {
                    None => put_aside(None, "unknown interest"),
                    Some(interest) => match due(interest, sample, received) {
                        Some(time) if time.duration_since(received.max(interest.start)) <= MAX_AHEAD => {
                            placed.push(Placed { interest, time, sample });
                        }
                        time => put_aside(time, "time in the future"),
                    },
                },
                Report::Unknown(_) => put_aside(None, "unknown form"),
                Report::Status(_) | Report::Profile(_) => {}
            }
        }
        let stored = samples::insert(&mut session, network, &placed).await?;
        nodes::record(&mut session, network, reports).await?;
        let set_aside = set_aside(&mut session, &aside).await?;
        session.commit().await?;
        self.vitals.count(Tally { stored, duplicates: placed.len() as u64 - stored, set_aside });
        Ok(())
    }
}

async fn interests_of(
    session: &mut Session,
    network: &str,
    reports: &[Received<'_>],
) -> Result<HashMap<InterestTag, Option<Interest>>, StoreError> {
    let mut found = HashMap::new();
    for (_, report) in reports {
        if let Report::Reading(sample) = report
            && let Entry::Vacant(entry) = found.entry(sample.tag)
        {
            entry.insert(interests::by_tag(session, network, sample.tag).await?);
        }
    }
    Ok(found)
}

/// `None` if that is beyond the calendar.
fn due(interest: &Interest, sample: &Sample, received: Timestamp) -> Option<Timestamp> {
    let offset_ms = interest.on_air().sample_offset_ms(sample.number, interest.age_ms(received));
    interest.start.checked_add(SignedDuration::from_millis(offset_ms)).ok()
}

fn aside_row(network: &str, (received, report): Received<'_>, time: Option<Timestamp>, reason: &str) -> [Param; 9] {
    let bytes = journal::report::encode(report);
    let sample = if let Report::Reading(sample) = report { Some(sample) } else { None };
    // Copies of a reading differ in their hops.
    let identity = sample.map_or_else(|| hex::encode(&bytes), |it| format!("{}/{}/{}", it.tag.0, it.node, it.number));
    let (tag, node, value) = (sample.map(|it| it.tag.0), sample.map(|it| it.node), sample.map(|it| it.value));
    params![network, identity, reason, received, bytes, tag, node, time, value]
}

/// Gives the number of rows that are new.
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
