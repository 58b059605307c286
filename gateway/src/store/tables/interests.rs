//! Interests.

use std::collections::{BTreeMap, BTreeSet};

use catchment_input::InterestSpec;
use catchment_protocol::{InterestTag, MAX_INTERESTS};
use jiff::Timestamp;
use serde_json::Value as Json;

use crate::domain::{Authors, Idempotency, Interest, InterestChange, InterestId, InterestState, Page};
use crate::store::{
    Store, StoreError, interest_form,
    sql::{Param, Row, Session, params},
};

/// The least time between a request and sample 0, in which the interest spreads.
const LEAD_MS: i64 = 1000;

const COLUMNS: &str = "id, tag, spec, start_time, withdrawn, posted_by, withdrawn_by";

/// The interest that a report answers, with what is needed to date and keep its readings.
pub(super) struct TargetInterest {
    pub interest: Interest,
    pub on_air: catchment_protocol::Interest,
    kept_from: Option<Timestamp>,
}

impl TargetInterest {
    /// False if retention has removed the readings of that time.
    pub(super) fn keeps(&self, time: Timestamp) -> bool {
        self.kept_from.is_none_or(|kept_from| time >= kept_from)
    }
}

/// The interests that are neither withdrawn nor expired.
#[derive(Default)]
pub(in crate::store) struct LiveRows {
    /// By id.
    pub readable: Vec<Interest>,
    /// For each that this build cannot read, a message that names it and says why.
    pub unreadable: BTreeSet<String>,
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
        // A newer gateway may be spreading the unreadable ones, so they take room in the nodes' caches too.
        let live = live_interests(&mut session, network, now).await?;
        if live.readable.len() + live.unreadable.len() >= MAX_INTERESTS {
            return Err(StoreError::TooManyInterests);
        }
        let start = Timestamp::from_second((now.as_millisecond() + LEAD_MS + 999).div_euclid(1000)).unwrap_or(now);
        let tag = unused_tag(&mut session, network).await?;
        let authors = Authors { posted_by: self.author.clone(), withdrawn_by: None };
        let mut new = Interest { id: 0, tag, spec, start, withdrawn: None, authors };
        let sql = "INSERT INTO interests
                       (network, tag, attribute, unit, spec, start_time, end_time, idempotency_key, fingerprint, posted_by)
                   VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING id";
        let (attribute, json) = (&new.spec.attribute, interest_form::encode(&new.spec).to_string());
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

    /// Live or not, by id. Those that this build cannot read are left out, so a page may be short.
    pub(crate) async fn interests(
        &self,
        after: Option<InterestId>,
        limit: u32,
    ) -> Result<Page<Interest, InterestId>, StoreError> {
        let values = params![self.network(), after.unwrap_or(0), i64::from(limit) + 1];
        let found = select(&mut self.database.read().await?, "id > $2 ORDER BY id LIMIT $3", values).await?;
        let ids = found.iter().map(|row| row.get("id")).collect::<Result<Vec<InterestId>, _>>()?;
        let Page { items: ids, next } = Page::cut(ids, limit, |last| *last);
        Ok(Page { items: found[..ids.len()].iter().filter_map(|row| interest(row).ok()).collect(), next })
    }

    /// Changes the name or the duration. A duration counts from the start, so one that has already passed ends the
    /// interest.
    pub(crate) async fn change_interest(
        &self,
        id: InterestId,
        change: InterestChange,
        now: Timestamp,
    ) -> Result<Option<Interest>, StoreError> {
        self.edit_interest(id, |interest| {
            if let Some(duration) = change.duration.filter(|duration| *duration != interest.spec.duration) {
                // An ended interest cannot be revived: nodes have forgotten it, and its place in their caches may be
                // taken.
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

    /// Ends an interest and keeps its readings. One that is already over stays as it is.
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

    async fn edit_interest(
        &self,
        id: InterestId,
        edit: impl FnOnce(&mut Interest) -> Result<(), StoreError>,
    ) -> Result<Option<Interest>, StoreError> {
        let mut session = self.database.write().await?;
        let Some(mut interest) = by_id(&mut session, self.network(), id).await? else { return Ok(None) };
        edit(&mut interest)?;
        // Refuses a change after which no gateway could read the row.
        let json = interest_form::encode(&interest.spec);
        interest.spec = interest_form::decode(json.clone()).map_err(|error| StoreError::Refused(error.to_string()))?;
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
) -> Result<LiveRows, StoreError> {
    let condition = "withdrawn IS NULL AND (end_time IS NULL OR end_time > $2)";
    let mut live = LiveRows::default();
    for row in select(session, condition, params![network, now]).await? {
        match interest(&row) {
            Ok(interest) => live.readable.push(interest),
            Err(error) => _ = live.unreadable.insert(error.reason()),
        }
    }
    live.readable.sort_by_key(|interest| interest.id);
    Ok(live)
}

/// The interests with these tags, with `None` for one that this build cannot read.
pub(super) async fn by_tags(
    session: &mut Session,
    network: &str,
    tags: impl Iterator<Item = InterestTag>,
) -> Result<BTreeMap<u32, Option<TargetInterest>>, StoreError> {
    let mut distinct = BTreeSet::new();
    distinct.extend(tags.map(|tag| tag.0));
    let rows: Vec<_> = distinct.into_iter().map(|tag| params![network, tag]).collect();
    let sql = format!(
        "WITH wanted (network, tag) AS ({{rows}})
         SELECT {COLUMNS}, kept_from FROM wanted JOIN interests USING (network, tag)"
    );
    let destination = |row: &Row| {
        let kept_from = row.optional("kept_from")?;
        let found =
            interest(row).ok().map(|interest| TargetInterest { on_air: interest.on_air(), interest, kept_from });
        Ok((row.get("tag")?, found))
    };
    session.run_over(&sql, &rows).await?.iter().map(destination).collect()
}

async fn by_id(session: &mut Session, network: &str, id: InterestId) -> Result<Option<Interest>, StoreError> {
    select(session, "id = $2", params![network, id]).await?.first().map(interest).transpose()
}

/// The network's rows that meet the condition `rest`. The first of `values` must be the network.
async fn select(session: &mut Session, rest: &str, values: impl AsRef<[Param]>) -> Result<Vec<Row>, StoreError> {
    let sql = format!("SELECT {COLUMNS} FROM interests WHERE network = $1 AND {rest}");
    session.run(&sql, values).await
}

async fn unused_tag(session: &mut Session, network: &str) -> Result<InterestTag, StoreError> {
    loop {
        let tag = getrandom::u32().map_err(|error| StoreError::Failed(format!("no random numbers: {error}")))?;
        if tag != 0 && select(session, "tag = $2", params![network, tag]).await?.is_empty() {
            return Ok(InterestTag(tag));
        }
    }
}

/// The column `spec`, or null if it is not JSON: one damaged row must not fail a query that reads many.
pub(super) fn stored_spec(row: &Row) -> Result<Json, StoreError> {
    Ok(serde_json::from_str(&row.get::<String>("spec")?).unwrap_or_default())
}

fn interest(row: &Row) -> Result<Interest, StoreError> {
    let id = row.get("id")?;
    let spec = interest_form::decode(stored_spec(row)?).map_err(|error| {
        StoreError::Failed(format!("interest {id} cannot be read ({error}); if a newer gateway made it, upgrade"))
    })?;
    let (tag, start) = (InterestTag(row.get("tag")?), row.get("start_time")?);
    let authors = Authors { posted_by: row.optional("posted_by")?, withdrawn_by: row.optional("withdrawn_by")? };
    Ok(Interest { id, tag, spec, start, withdrawn: row.optional("withdrawn")?, authors })
}
