//! Readings summed up in buckets of time, which are counted from 1970, UTC.
//!
//! Whole hours come from the roll-ups, and only what is left from `samples`.

use std::{cmp::Reverse, collections::HashMap, ops::Range};

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::{
    calendar::{HOUR, MILLISECOND, milliseconds},
    readings::{Source, cursor_node, sources},
};
use crate::domain::{Bucket, InterestId, Order, Page, ReadingCursor, ReadingFilter};
use crate::store::{
    Store, StoreError,
    sql::{Row, Session, params},
};

/// Buckets in the first window that is read. Each further one is twice as wide, so a page costs about what it covers.
const FIRST_WINDOW: i64 = 4;

/// A table, and what its rows give to a bucket.
#[derive(Clone, Copy, PartialEq)]
struct Table {
    name: &'static str,
    figures: &'static str,
}

const SAMPLES: Table =
    Table { name: "samples_with_ids", figures: "value AS min, value AS max, value AS sum, 1 AS count" };
const HOURS: Table = Table { name: "hours", figures: "min, max, sum, count" };

/// One request. Buckets are ordered like readings, and named by the same cursor.
struct Request {
    width_ms: i64,
    node: Option<NodeId>,
    order: Order,
    after: Option<ReadingCursor>,
}

impl Store {
    pub(crate) async fn buckets(
        &self,
        filter: &ReadingFilter,
        width_ms: i64,
        order: Order,
        after: Option<ReadingCursor>,
        limit: u32,
    ) -> Result<Page<Bucket, ReadingCursor>, StoreError> {
        let request = Request { width_ms: width_ms.max(1), node: filter.node, order, after };
        let mut session = self.database.read().await?;
        let mut sources = sources(&mut session, self.network(), filter).await?;
        for source in &mut sources {
            // Each interest's span is widened to whole hours, so that roll-ups can serve its ends unless the filter
            // cuts them.
            (source.first, source.last) = (HOUR.start(source.first), HOUR.last(source.last));
            source.restrict(filter);
        }
        sources.sort_by_key(|source| source.id);
        let representatives = representatives(&sources);
        let spans = sources.iter().filter(|source| source.first <= source.last);
        let mut low = spans.clone().map(|source| request.index(source.first)).min().unwrap_or(0);
        let mut high = spans.map(|source| request.index(source.last)).max().unwrap_or(-1);
        match (order, after) {
            (Order::Ascending, Some(cursor)) => low = low.max(request.index(cursor.time)),
            (Order::Descending, Some(cursor)) => high = high.min(request.index(cursor.time)),
            (_, None) => {}
        }

        let (mut found, mut width) = (Vec::new(), FIRST_WINDOW);
        while low <= high && found.len() <= limit as usize {
            let window = match order {
                Order::Ascending => (low, high.min(low + width - 1)),
                Order::Descending => (low.max(high - width + 1), high),
            };
            // One more than the limit shows that there is a next page.
            let (room, mut in_window) = (limit as usize + 1 - found.len(), Vec::new());
            for (source, representative) in sources.iter().zip(&representatives) {
                for (table, span) in request.parts(source, window) {
                    let part = request.read(&mut session, source.id, representative, table, span, room).await?;
                    merge(&mut in_window, part, order);
                    // Buckets beyond the page are dropped, since they may lack another source's part.
                    in_window.truncate(room);
                }
            }
            found.append(&mut in_window);
            (low, high) = if order == Order::Ascending { (window.1 + 1, high) } else { (low, window.0 - 1) };
            width *= 2;
        }
        Ok(Page::cut(found, limit, cursor))
    }
}

/// For each source, the first with the same attribute, whose id its buckets carry. An aggregate stands for itself,
/// since aggregates of different functions must not mix.
fn representatives(sources: &[Source]) -> Vec<&Source> {
    let mut first = HashMap::<(String, Option<InterestId>), &Source>::new();
    let key = |source: &Source| (source.attribute.to_ascii_lowercase(), source.is_aggregate.then_some(source.id));
    sources.iter().map(|source| *first.entry(key(source)).or_insert(source)).collect()
}

impl Request {
    fn index(&self, time: Timestamp) -> i64 {
        time.as_millisecond().div_euclid(self.width_ms)
    }

    fn start(&self, index: i64) -> Option<Timestamp> {
        Timestamp::from_millisecond(index.checked_mul(self.width_ms)?).ok()
    }

    /// The tables and spans of time that hold a source's share of the buckets `low` to `high`.
    fn parts(
        &self,
        source: &Source,
        (low, high): (i64, i64),
    ) -> impl Iterator<Item = (Table, Range<Timestamp>)> + use<> {
        let first = self.start(low).map_or(source.first, |start| start.max(source.first));
        let end = self.start(high + 1).unwrap_or(Timestamp::MAX).min(MILLISECOND.next(source.last));
        // Where retention has removed the readings, an hour cannot be split, and counts at its start.
        let kept = source.kept_from.map_or(first, |kept_from| kept_from.min(end).max(first));
        let (mut from, mut to) = (first, kept);
        if self.width_ms % HOUR.milliseconds == 0 {
            if kept == first && HOUR.start(first) < first {
                from = HOUR.next(first).min(end);
            }
            to = HOUR.start(end).max(kept).max(from);
        }
        [(SAMPLES, first..from), (HOURS, from..to), (SAMPLES, to..end)].into_iter().filter(|(_, span)| !span.is_empty())
    }

    /// Reads up to `limit` buckets, in order.
    async fn read(
        &self,
        session: &mut Session,
        interest: InterestId,
        representative: &Source,
        table @ Table { name, figures }: Table,
        span: Range<Timestamp>,
        limit: usize,
    ) -> Result<Vec<Bucket>, StoreError> {
        let (direction, beyond) = if self.order == Order::Ascending { ("ASC", ">") } else { ("DESC", "<") };
        let bucket = format!("{} / $5", milliseconds(session, "time"));
        let node = if self.node.is_some() { "node = $4" } else { "$4 IS NULL" };
        let rows = format!(
            "SELECT {bucket} AS bucket, node, {figures} FROM {name}
             WHERE interest = $1 AND time >= $2 AND time < $3 AND {node}
               AND ($7 IS NULL OR coalesce(node, 0) {beyond} $7 OR {bucket} <> $6)"
        );
        let sql = if table == HOURS && self.width_ms == HOUR.milliseconds {
            // Each row is a bucket, so the index gives nearly the order, and reading stops at the limit.
            format!("{rows} ORDER BY time {direction}, node {direction} LIMIT $8")
        } else {
            format!(
                "SELECT bucket, node, min(min) AS min, max(max) AS max, sum(sum) AS sum, sum(count) AS count
                 FROM ({rows}) s GROUP BY bucket, node ORDER BY bucket {direction}, node {direction} LIMIT $8"
            )
        };
        // Only the cursor's own bucket has rows to skip.
        let after = self
            .after
            .filter(|cursor| (self.index(span.start)..=self.index(span.end)).contains(&self.index(cursor.time)));
        let at = after.map(|cursor| self.index(cursor.time));
        let cursor_node = after.map(|cursor| cursor_node(representative.id, cursor));
        let values = params![interest, span.start, span.end, self.node, self.width_ms, at, cursor_node, limit as i64];
        let bucket = |row: &Row| {
            Ok(Bucket {
                time: self.start(row.get("bucket")?).unwrap_or(span.start),
                interest: representative.id,
                node: row.optional("node")?,
                attribute: representative.attribute.clone(),
                unit: representative.unit.clone(),
                min: row.get("min")?,
                max: row.get("max")?,
                sum: row.get("sum")?,
                count: row.get("count")?,
            })
        };
        session.list(&sql, values, bucket).await
    }
}

fn cursor(bucket: &Bucket) -> ReadingCursor {
    ReadingCursor { time: bucket.time, interest: bucket.interest, node: bucket.node.map_or(0, NodeId::get) }
}

/// Both lists are in order. Buckets with one cursor become one.
fn merge(buckets: &mut Vec<Bucket>, mut more: Vec<Bucket>, order: Order) {
    if buckets.is_empty() {
        *buckets = more;
        return;
    }
    buckets.append(&mut more);
    // A stable sort merges two sorted runs in one pass.
    match order {
        Order::Ascending => buckets.sort_by_key(cursor),
        Order::Descending => buckets.sort_by_key(|bucket| Reverse(cursor(bucket))),
    }
    buckets.dedup_by(|part, into| {
        let is_same = cursor(part) == cursor(into);
        if is_same {
            (into.min, into.max) = (into.min.min(part.min), into.max.max(part.max));
            (into.sum, into.count) = (into.sum + part.sum, into.count + part.count);
        }
        is_same
    });
}
