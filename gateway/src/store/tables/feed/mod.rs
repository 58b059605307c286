//! The order in which readings were committed, kept for each batch, so that `samples` needs no index for it.
//!
//! A network has one writer at a time, so its batches become visible in the order of their numbers.

mod packed;

use std::collections::{BTreeSet, HashMap};

use jiff::{SignedDuration, Timestamp};

pub(super) use self::packed::FeedEntry;
pub(in crate::store) use self::packed::{count, renumber};
use super::readings::is_wanted;
use crate::domain::{FeedPage, FeedPosition, InterestId, LatestFilter, Order, Reading, ReadingFilter};
use crate::store::{
    Store, StoreError,
    sql::{Row, Session, params},
};

/// How many of the newest readings keep their exact order. With more, a follower that was long away gets fewer repeats,
/// at a cost in disk: now 3 MB in large batches, and ten times that if each reading is committed alone.
const READINGS_IN_ORDER: i64 = 250_000;
/// Older batches are folded into stretches of this many readings, of which only the span of time is kept. More mean
/// fewer rows, and more repeats.
const READINGS_PER_STRETCH: i64 = 10_000;
/// Readings that a follower gets at a time, rounded up to whole batches. A larger batch is cut into such parts.
const PAGE: u32 = 1000;

pub(in crate::store) const HEAD: &str = "SELECT coalesce(max(number), 0) AS number FROM arrivals WHERE network = $1";

/// Appends a batch, in the transaction that wrote it.
pub(super) async fn record(session: &mut Session, network: &str, mut batch: Vec<FeedEntry>) -> Result<(), StoreError> {
    batch.sort_unstable_by_key(|entry| (entry.time, entry.interest, entry.node));
    if batch.is_empty() {
        return Ok(());
    }
    let (mut number, mut rows) = (session.one(HEAD, params![network]).await?.get::<i64>("number")?, Vec::new());
    for part in batch.chunks(PAGE as usize) {
        number += part.len() as i64;
        let (first, last) = (part.first().map(|entry| entry.time), part.last().map(|entry| entry.time));
        rows.push(params![network, number, first, last, packed::pack(part)]);
    }
    session.run_over("INSERT INTO arrivals (network, number, first_time, last_time, readings) {rows}", &rows).await?;
    let size = batch.len() as i64;
    let [from, to] =
        [number - size, number].map(|number| number / READINGS_PER_STRETCH * READINGS_PER_STRETCH - READINGS_IN_ORDER);
    if from < to && to > 0 { fold(session, network, from, to).await } else { Ok(()) }
}

/// Makes one stretch of the batches that end after `from` and no later than `to`.
pub(in crate::store) async fn fold(session: &mut Session, network: &str, from: i64, to: i64) -> Result<(), StoreError> {
    let sql = "SELECT max(number) AS number, min(first_time) AS first_time, max(last_time) AS last_time
               FROM arrivals WHERE network = $1 AND number > $2 AND number <= $3";
    let row = session.one(sql, params![network, from, to]).await?;
    let Some(number) = row.optional::<i64>("number")? else { return Ok(()) };
    let (first, last): (Timestamp, Timestamp) = (row.get("first_time")?, row.get("last_time")?);
    let sql = "DELETE FROM arrivals WHERE network = $1 AND number > $2 AND number <= $3";
    session.run(sql, params![network, from, to]).await?;
    let sql = "INSERT INTO arrivals (network, number, first_time, last_time) VALUES ($1, $2, $3, $4)";
    session.run(sql, params![network, number, first, last]).await.map(drop)
}

impl Store {
    /// The number of the newest position.
    pub(crate) async fn feed_head(&self) -> Result<u64, StoreError> {
        self.database.read().await?.one(HEAD, params![self.network()]).await?.get("number")
    }

    /// The readings after a position. If there are none, the page ends where it began.
    pub(crate) async fn feed(&self, filter: &LatestFilter, after: FeedPosition) -> Result<FeedPage, StoreError> {
        let sql = "SELECT number, first_time, last_time, readings FROM arrivals
                   WHERE network = $1 AND number > $2 AND number <= coalesce(
                       (SELECT min(number) FROM arrivals WHERE network = $1 AND number >= $3), $3)
                   ORDER BY number";
        let start = i64::try_from(after.number).unwrap_or(i64::MAX);
        let mut session = self.database.read().await?;
        let rows = session.run(sql, params![self.network(), start, start.saturating_add(PAGE.into())]).await?;
        let (mut found, mut end) = (Vec::new(), after);
        for row in &rows {
            let Some(bytes) = row.optional::<Vec<u8>>("readings")? else {
                if end != after {
                    break;
                }
                drop(session);
                return self.stretch(filter, after, row).await;
            };
            end = FeedPosition::after(row.get("number")?);
            let batch = packed::unpack(&bytes)
                .ok_or_else(|| StoreError::Failed(format!("row {end} of the table arrivals is damaged")))?;
            let numbered = (end.number.saturating_sub(batch.len() as u64) + 1..).zip(batch);
            found.extend(numbered.filter(|(number, entry)| {
                *number > after.number
                    && filter.interest.is_none_or(|interest| interest == entry.interest)
                    && (filter.node.is_none() || filter.node == entry.node)
            }));
        }
        let mut items = with_attributes(&mut session, found).await?;
        items.retain(|(_, reading)| is_wanted(&reading.attribute, filter.attribute.as_deref()));
        Ok(FeedPage { items, end })
    }

    /// All readings in a stretch's span of time: those that arrived in it, and perhaps others.
    async fn stretch(&self, filter: &LatestFilter, after: FeedPosition, row: &Row) -> Result<FeedPage, StoreError> {
        let to = row.get::<Timestamp>("last_time")?.checked_add(SignedDuration::from_millis(1)).ok();
        let LatestFilter { interest, node, attribute } = filter.clone();
        let span = ReadingFilter { interest, node, attribute, from: Some(row.get("first_time")?), to };
        let page = self.readings(&span, Order::Ascending, after.within, PAGE).await?;
        let within = |cursor| FeedPosition { number: after.number, within: Some(cursor) };
        Ok(FeedPage {
            end: page.next.map_or(FeedPosition::after(row.get("number")?), within),
            items: page.items.into_iter().map(|reading| (within(reading.cursor()), reading)).collect(),
        })
    }
}

/// Adds each reading's attribute and unit.
async fn with_attributes(
    session: &mut Session,
    found: Vec<(u64, FeedEntry)>,
) -> Result<Vec<(FeedPosition, Reading)>, StoreError> {
    let ids: BTreeSet<_> = found.iter().map(|(_, entry)| entry.interest).collect();
    let ids: Vec<_> = ids.into_iter().map(|id| params![id]).collect();
    let mut names = HashMap::<InterestId, (String, Option<String>)>::new();
    for row in session.run_over("SELECT id, attribute, unit FROM interests WHERE id IN ({rows})", &ids).await? {
        names.insert(row.get("id")?, (row.get("attribute")?, row.optional("unit")?));
    }
    let reading = |(number, FeedEntry { interest, time, node, hops_or_count, value })| {
        let (attribute, unit) = names.get(&interest)?.clone();
        let (hops, count) = (node.and(u8::try_from(hops_or_count).ok()), node.is_none().then_some(hops_or_count));
        Some((FeedPosition::after(number), Reading { time, interest, node, attribute, value, unit, hops, count }))
    };
    Ok(found.into_iter().filter_map(reading).collect())
}
