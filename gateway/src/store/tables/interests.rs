//! Interests, and how far each has come.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use catchment_input::InterestSpec;
use catchment_protocol::{InterestTag, MAX_INTERESTS};
use jiff::Timestamp;

use crate::domain::{Authors, Idempotency, Interest, InterestChange, InterestId, InterestState, Page, Progress};
use crate::store::{
    Store, StoreError,
    sql::{Param, Row, Session, params},
};

/// The least time between a request and sample 0, in which the interest spreads.
const LEAD_MS: i64 = 1000;

/// Samples that a node may miss and still count as answering. Fewer would make the count flicker.
const MISSED_SAMPLES: u32 = 3;

/// The least silence that counts, since retries can hold a reading for many short intervals.
const LEAST_SILENCE: Duration = Duration::from_secs(30);

const COLUMNS: &str = "id, tag, spec, start_time, withdrawn, posted_by, withdrawn_by";

/// An interest, with what it takes to place a reading.
pub(super) struct Destination {
    pub interest: Interest,
    pub on_air: catchment_protocol::Interest,
    kept_from: Option<Timestamp>,
}

impl Destination {
    /// False if retention has given up the readings of that time.
    pub(super) fn keeps(&self, time: Timestamp) -> bool {
        self.kept_from.is_none_or(|kept_from| time >= kept_from)
    }
}

impl Store {
    /// A handle that records this name with the interests that it posts and withdraws.
    pub(crate) fn acting_for(&self, name: Option<&str>) -> Self {
        Self { author: name.map(str::to_owned), ..self.clone() }
    }

    /// Starts an interest at the next whole second that is far enough ahead. A repeated request gives the first one.
    pub(crate) async fn create_interest(
        &self,
        spec: InterestSpec,
        idempotency: Option<Idempotency>,
        now: Timestamp,
    ) -> Result<Interest, StoreError> {
        let network = self.network();
        let mut session = self.database.write().await?;
        let (key, fingerprint) = idempotency.map(|request| (request.key, request.fingerprint)).unzip();
        let sql = format!("SELECT {COLUMNS}, fingerprint FROM interests WHERE network = $1 AND idempotency_key = $2");
        if let Some(row) = session.run(&sql, params![network, key.clone()]).await?.first() {
            let is_repeat = row.optional("fingerprint")? == fingerprint;
            return if is_repeat { interest(row) } else { Err(StoreError::KeyReused) };
        }
        if live_interests(&mut session, network, now).await?.len() >= MAX_INTERESTS {
            return Err(StoreError::TooManyInterests);
        }
        let start = Timestamp::from_second((now.as_millisecond() + LEAD_MS + 999).div_euclid(1000)).unwrap_or(now);
        let tag = unused_tag(&mut session, network).await?;
        let authors = Authors { posted_by: self.author.clone(), withdrawn_by: None };
        let mut new = Interest { id: 0, tag, spec, start, withdrawn: None, authors };
        let sql = "INSERT INTO interests
                       (network, tag, attribute, unit, spec, start_time, end_time, idempotency_key, fingerprint, posted_by)
                   VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING id";
        let (attribute, json) = (&new.spec.attribute, new.spec.to_json().to_string());
        let values = params![
            network,
            tag.0,
            attribute.as_str(),
            attribute.unit(),
            json,
            start,
            new.end(),
            key,
            fingerprint,
            self.author.clone()
        ];
        new.id = session.one(sql, values).await?.get("id")?;
        session.commit().await?;
        self.live.refresh().await;
        Ok(new)
    }

    pub(crate) async fn interest(&self, id: InterestId) -> Result<Option<Interest>, StoreError> {
        by_id(&mut self.database.read().await?, self.network(), id).await
    }

    /// Live or not, by id.
    pub(crate) async fn interests(
        &self,
        after: Option<InterestId>,
        limit: u32,
    ) -> Result<Page<Interest, InterestId>, StoreError> {
        let values = params![self.network(), after.unwrap_or(0), i64::from(limit) + 1];
        let found = select(&mut self.database.read().await?, "id > $2 ORDER BY id LIMIT $3", values).await?;
        Ok(Page::cut(found, limit, |last| last.id))
    }

    /// A duration counts from the start. One that is over already ends the interest.
    pub(crate) async fn change_interest(
        &self,
        id: InterestId,
        change: InterestChange,
        now: Timestamp,
    ) -> Result<Option<Interest>, StoreError> {
        self.edit_interest(id, |interest| {
            if let Some(duration) = change.duration.filter(|duration| *duration != interest.spec.duration) {
                // Nodes have forgotten it, and its place in their caches may be taken.
                if interest.state(now) != InterestState::Active {
                    return Err(StoreError::Ended);
                }
                interest.spec.duration = duration;
            }
            if let Some(name) = change.name {
                interest.spec.name = name;
            }
            Ok(())
        })
        .await
    }

    /// Keeps its readings. An interest that is over stays as it is.
    pub(crate) async fn withdraw_interest(
        &self,
        id: InterestId,
        now: Timestamp,
    ) -> Result<Option<Interest>, StoreError> {
        self.edit_interest(id, |interest| {
            if interest.state(now) == InterestState::Active {
                interest.withdrawn = Timestamp::from_millisecond(now.as_millisecond()).ok();
                interest.authors.withdrawn_by = self.author.clone();
            }
            Ok(())
        })
        .await
    }

    /// For an interest that is over, the nodes answering are those that did so at its end.
    pub(crate) async fn progress(&self, interest: &Interest, now: Timestamp) -> Result<Progress, StoreError> {
        let silence = (interest.spec.interval * MISSED_SAMPLES + interest.spec.max_delay).max(LEAST_SILENCE);
        let lately = interest.end().map_or(now, |end| end.min(now)).checked_sub(silence).unwrap_or(interest.start);
        let sql = "SELECT CAST(coalesce(sum(readings), 0) AS bigint) AS readings, count(*) AS nodes,
                          count(*) FILTER (WHERE last_time >= $2) AS answering, max(last_time) AS last_reading,
                          CAST(coalesce(sum((SELECT count(*) FROM samples_with_ids s WHERE s.interest = series.interest
                              AND s.node = series.node AND s.time >= $3)), 0) AS bigint) AS early
                   FROM series WHERE interest = $1";
        let (mut session, owed_before) = (self.database.read().await?, interest.owed_before(now));
        let row = session.one(sql, params![interest.id, lately, owed_before]).await?;
        let sql = "SELECT first_time, first_seen FROM series CROSS JOIN nodes
                   WHERE interest = $1 AND network = $2 AND nodes.id = series.node AND first_time < first_seen";
        let mut backdated = 0;
        for node in session.run(sql, params![interest.id, self.network()]).await? {
            let until = interest.samples_before(owed_before.min(node.get("first_seen")?));
            backdated += until.saturating_sub(interest.samples_before(node.get("first_time")?));
        }
        Ok(Progress {
            readings: row.get("readings")?,
            early: row.get("early")?,
            backdated,
            nodes: row.get("nodes")?,
            nodes_answering: row.get("answering")?,
            last_reading: row.optional("last_reading")?,
        })
    }

    async fn edit_interest(
        &self,
        id: InterestId,
        edit: impl FnOnce(&mut Interest) -> Result<(), StoreError>,
    ) -> Result<Option<Interest>, StoreError> {
        let mut session = self.database.write().await?;
        let Some(mut interest) = by_id(&mut session, self.network(), id).await? else { return Ok(None) };
        edit(&mut interest)?;
        // One row that cannot be read back would stop the whole network.
        let json = interest.spec.to_json();
        interest.spec = InterestSpec::from_json(&json).map_err(|error| StoreError::Refused(error.to_string()))?;
        let sql = "UPDATE interests SET spec = $2, end_time = $3, withdrawn = $4, withdrawn_by = $5 WHERE id = $1";
        let withdrawn_by = interest.authors.withdrawn_by.clone();
        session.run(sql, params![id, json.to_string(), interest.end(), interest.withdrawn, withdrawn_by]).await?;
        session.commit().await?;
        self.live.refresh().await;
        Ok(Some(interest))
    }
}

pub(in crate::store) async fn live_interests(
    session: &mut Session,
    network: &str,
    now: Timestamp,
) -> Result<Vec<Interest>, StoreError> {
    let condition = "withdrawn IS NULL AND (end_time IS NULL OR end_time > $2)";
    let mut live = select(session, condition, params![network, now]).await?;
    live.sort_by_key(|interest| interest.id);
    Ok(live)
}

pub(super) async fn by_tags(
    session: &mut Session,
    network: &str,
    tags: impl Iterator<Item = InterestTag>,
) -> Result<BTreeMap<u32, Destination>, StoreError> {
    let mut distinct = BTreeSet::new();
    distinct.extend(tags.map(|tag| tag.0));
    let rows: Vec<_> = distinct.into_iter().map(|tag| params![network, tag]).collect();
    let sql = format!(
        "WITH wanted (network, tag) AS ({{rows}})
         SELECT {COLUMNS}, kept_from FROM wanted JOIN interests USING (network, tag)"
    );
    let destination = |row: &Row| {
        let (interest, kept_from) = (interest(row)?, row.optional("kept_from")?);
        Ok((interest.tag.0, Destination { on_air: interest.on_air(), interest, kept_from }))
    };
    session.run_over(&sql, &rows).await?.iter().map(destination).collect()
}

async fn by_id(session: &mut Session, network: &str, id: InterestId) -> Result<Option<Interest>, StoreError> {
    Ok(select(session, "id = $2", params![network, id]).await?.pop())
}

/// The first of `values` is the network.
async fn select(session: &mut Session, rest: &str, values: impl AsRef<[Param]>) -> Result<Vec<Interest>, StoreError> {
    let sql = format!("SELECT {COLUMNS} FROM interests WHERE network = $1 AND {rest}");
    session.run(&sql, values).await?.iter().map(interest).collect()
}

async fn unused_tag(session: &mut Session, network: &str) -> Result<InterestTag, StoreError> {
    loop {
        let tag = getrandom::u32().map_err(|error| StoreError::Failed(format!("no random numbers: {error}")))?;
        if tag != 0 && select(session, "tag = $2", params![network, tag]).await?.is_empty() {
            return Ok(InterestTag(tag));
        }
    }
}

fn interest(row: &Row) -> Result<Interest, StoreError> {
    let id = row.get("id")?;
    let spec = InterestSpec::from_json(&row.json("spec")?.unwrap_or_default()).map_err(|error| {
        StoreError::Failed(format!("interest {id} cannot be read ({error}); if a newer gateway made it, upgrade"))
    })?;
    let (tag, start) = (InterestTag(row.get("tag")?), row.get("start_time")?);
    let authors = Authors { posted_by: row.optional("posted_by")?, withdrawn_by: row.optional("withdrawn_by")? };
    Ok(Interest { id, tag, spec, start, withdrawn: row.optional("withdrawn")?, authors })
}
