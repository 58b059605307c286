//! Lists of readings.

use std::cmp::{Ordering, Reverse};

use catchment_protocol::NodeId;
use jiff::{SignedDuration, Timestamp};

use super::{
    interests::stored_spec,
    node_lists::{PAGE, lowest_after},
};
use crate::domain::{InterestId, LatestFilter, Order, Page, Reading, ReadingCursor, ReadingFilter};
use crate::store::{
    Store, StoreError, interest_form,
    sql::{Row, Session, params},
};

/// An interest that has readings, and the times between which they lie, both included.
pub(super) struct Source {
    pub id: InterestId,
    pub attribute: String,
    pub unit: Option<String>,
    pub is_aggregate: bool,
    pub first: Timestamp,
    pub last: Timestamp,
    /// Retention has removed readings before this time, and only the roll-ups are complete there.
    pub kept_from: Option<Timestamp>,
}

impl Store {
    /// Reads each interest's readings in index order and merges them, so a page costs the same at any depth.
    pub(crate) async fn readings(
        &self,
        filter: &ReadingFilter,
        order: Order,
        after: Option<ReadingCursor>,
        limit: u32,
    ) -> Result<Page<Reading, ReadingCursor>, StoreError> {
        let mut session = self.database.read().await?;
        let mut sources = sources(&mut session, self.network(), filter).await?;
        sources.iter_mut().for_each(|source| source.restrict(filter));
        // The interests most likely to fill the page come first, which mostly spares the others their query.
        match order {
            Order::Ascending => sources.sort_by_key(|source| source.first),
            Order::Descending => sources.sort_by_key(|source| Reverse(source.last)),
        }
        let wanted = limit as usize + 1;
        let mut found: Vec<Reading> = Vec::new();
        for mut source in sources {
            let (near, far) = (after.map(|cursor| cursor.time), found.get(wanted - 1).map(|reading| reading.time));
            match order {
                Order::Ascending => source.narrow(near, far),
                Order::Descending => source.narrow(far, near),
            }
            if source.first > source.last {
                continue;
            }
            found.extend(source.read(&mut session, filter, order, after, limit).await?);
            match order {
                Order::Ascending => found.sort_by_key(Reading::cursor),
                Order::Descending => found.sort_by_key(|reading| Reverse(reading.cursor())),
            }
            found.truncate(wanted);
        }
        Ok(Page::cut(found, limit, Reading::cursor))
    }

    /// The newest reading for each node and attribute, in that order, or the newest result of the interest named.
    pub(crate) async fn latest(&self, filter: &LatestFilter) -> Result<Vec<Reading>, StoreError> {
        let mut all = self.page_of_latest(filter, None).await?;
        while let Some(after) = all.next {
            let page = self.page_of_latest(filter, Some(after)).await?;
            all.items.extend(page.items);
            all.next = page.next;
        }
        Ok(all.items)
    }

    /// The part of [`Store::latest`] that is about the next few nodes. It may be empty although more follow.
    pub(crate) async fn page_of_latest(
        &self,
        filter: &LatestFilter,
        after: Option<NodeId>,
    ) -> Result<Page<Reading, NodeId>, StoreError> {
        let mut session = self.database.read().await?;
        let lowest = filter.node.map_or(lowest_after(after), NodeId::get);
        let next = match filter.node {
            Some(_) => None,
            None => last_node_of_page(&mut session, self.network(), lowest).await?,
        };
        let highest = filter.node.or(next).map_or(u16::MAX, NodeId::get);
        let with_aggregate = u8::from(filter.node.is_none() && after.is_none());
        // `latest` may hold a newer reading from another interest in the attribute, so a named interest is also looked
        // up in `samples`, unless retention has removed its rows. CROSS JOIN keeps SQLite from scanning that table.
        let columns =
            "s.time, s.interest, s.node, s.value, s.hops, CAST(NULL AS integer) AS count, i.attribute, i.unit";
        let sql = format!(
            "SELECT {columns} FROM latest s JOIN interests i ON i.id = s.interest
             WHERE s.network = $1 AND s.node BETWEEN $2 AND $4 AND ($3 IS NULL OR s.interest = $3)
             UNION ALL
             SELECT {columns} FROM interests i JOIN series e ON e.interest = i.id CROSS JOIN samples_with_ids s
             WHERE i.network = $1 AND i.id = $3 AND e.node BETWEEN $2 AND $4
               AND s.interest = e.interest AND s.node = e.node AND s.time = e.last_time
             UNION ALL
             SELECT s.time, s.interest, s.node, s.value, s.hops, s.count, i.attribute, i.unit
             FROM interests i CROSS JOIN samples_with_ids s
             WHERE i.network = $1 AND i.id = $3 AND $5 = 1
               AND s.interest = i.id AND s.node IS NULL AND s.time = i.last_reading"
        );
        let rows = session.run(&sql, params![self.network(), lowest, filter.interest, highest, with_aggregate]).await?;
        let read = |row: &Row| reading(row, row.get("interest")?, row.get("attribute")?, row.optional("unit")?);
        let mut found = rows.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        found.retain(|reading| is_wanted(&reading.attribute, filter.attribute.as_deref()));
        found.sort_by_cached_key(|reading| (reading.node, reading.attribute.to_ascii_lowercase()));
        found.dedup_by_key(|reading| (reading.node, reading.interest));
        drop(session);
        Ok(Page { items: self.without_future(found, filter.interest).await?, next })
    }
}

/// Where a page of `latest` that starts at this id ends, unless it is the last.
async fn last_node_of_page(session: &mut Session, network: &str, lowest: u16) -> Result<Option<NodeId>, StoreError> {
    let sql = "SELECT node FROM latest WHERE network = $1 AND node >= $2 ORDER BY node LIMIT 1 OFFSET $3";
    session.run(sql, params![network, lowest, PAGE]).await?.first().map(|row| row.get("node")).transpose()
}

/// The interests that match the filter, whatever its times.
pub(super) async fn sources(
    session: &mut Session,
    network: &str,
    filter: &ReadingFilter,
) -> Result<Vec<Source>, StoreError> {
    let sql = "SELECT id, attribute, unit, spec, start_time, last_reading, kept_from FROM interests
               WHERE network = $1 AND last_reading IS NOT NULL AND ($2 IS NULL OR id = $2)";
    let mut sources = Vec::new();
    for row in session.run(sql, params![network, filter.interest]).await? {
        let source = Source {
            id: row.get("id")?,
            attribute: row.get("attribute")?,
            unit: row.optional("unit")?,
            is_aggregate: interest_form::has_aggregate(&stored_spec(&row)?),
            first: row.get("start_time")?,
            last: row.get("last_reading")?,
            kept_from: row.optional("kept_from")?,
        };
        if is_wanted(&source.attribute, filter.attribute.as_deref()) {
            sources.push(source);
        }
    }
    Ok(sources)
}

impl Source {
    /// Narrows it to the filter's times.
    pub(super) fn restrict(&mut self, filter: &ReadingFilter) {
        // Times are bound in whole milliseconds, rounded down.
        let shifted = |time: Timestamp, nanos| time.checked_add(SignedDuration::from_nanos(nanos)).unwrap_or(time);
        let (first, last) = (filter.from.map(|from| shifted(from, 999_999)), filter.to.map(|to| shifted(to, -1)));
        let whole = |time: Timestamp| Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time);
        self.narrow(first.map(whole), last.map(whole));
    }

    fn narrow(&mut self, first: Option<Timestamp>, last: Option<Timestamp>) {
        self.first = first.map_or(self.first, |first| first.max(self.first));
        self.last = last.map_or(self.last, |last| last.min(self.last));
    }

    /// Reads up to `limit` + 1 readings. The extra one shows that there is a next page.
    async fn read(
        &self,
        session: &mut Session,
        filter: &ReadingFilter,
        order: Order,
        after: Option<ReadingCursor>,
        limit: u32,
    ) -> Result<Vec<Reading>, StoreError> {
        let (direction, beyond, near) = match order {
            Order::Ascending => ("ASC", ">", self.first),
            Order::Descending => ("DESC", "<", self.last),
        };
        let cursor_node = after.filter(|cursor| cursor.time == near).map(|cursor| cursor_node(self.id, cursor));
        let node = if filter.node.is_some() { "node = $4" } else { "$4 IS NULL" };
        let sql = format!(
            "SELECT time, node, value, hops, count FROM samples_with_ids
             WHERE interest = $1 AND time >= $2 AND time <= $3 AND {node}
               AND ($6 IS NULL OR time <> $5 OR coalesce(node, 0) {beyond} $6)
             ORDER BY time {direction}, node {direction} LIMIT $7"
        );
        let values = params![self.id, self.first, self.last, filter.node, near, cursor_node, i64::from(limit) + 1];
        session.list(&sql, values, |row| reading(row, self.id, self.attribute.clone(), self.unit.clone())).await
    }
}

/// The node id from which to go on in this interest, among the readings at the cursor's time. For any interest but the
/// cursor's own, it lies before or after all ids.
pub(super) fn cursor_node(interest: InterestId, cursor: ReadingCursor) -> i32 {
    match interest.cmp(&cursor.interest) {
        Ordering::Less => i32::MAX,
        Ordering::Equal => cursor.node.into(),
        Ordering::Greater => -1,
    }
}

pub(super) fn is_wanted(attribute: &str, wanted: Option<&str>) -> bool {
    wanted.is_none_or(|wanted| wanted.eq_ignore_ascii_case(attribute))
}

fn reading(row: &Row, interest: InterestId, attribute: String, unit: Option<String>) -> Result<Reading, StoreError> {
    Ok(Reading {
        time: row.get("time")?,
        interest,
        node: row.optional("node")?,
        attribute,
        value: row.get("value")?,
        unit,
        hops: row.optional("hops")?,
        count: row.optional("count")?,
    })
}
