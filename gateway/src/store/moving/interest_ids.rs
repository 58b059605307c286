//! The ids that SQLite's interests get in Postgres. Each keeps its own, unless another network has taken it.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    cell::{Cell, Record},
    layout::Layout,
    source::SourceInterest,
    tables::INTERESTS,
};
use crate::domain::{FeedPosition, InterestId};
use crate::store::{
    StoreError,
    sql::{Session, params},
    tables::feed,
};

#[derive(Default)]
pub(super) struct InterestIds(BTreeMap<InterestId, InterestId>);

impl InterestIds {
    /// Finds the interests that are in Postgres already, and inserts the others of `records`, in this transaction.
    pub(super) async fn assign(
        postgres: &mut Session,
        network: &str,
        interests: &[SourceInterest],
        (layout, records): (&Layout, Vec<Record>),
    ) -> Result<Self, StoreError> {
        // The lock keeps other networks' gateways from drawing an id meanwhile.
        postgres.run("LOCK TABLE interests IN SHARE ROW EXCLUSIVE MODE", []).await?;
        let (mut taken, mut by_tag) = (BTreeSet::new(), BTreeMap::<i64, InterestId>::new());
        for row in postgres.run("SELECT id, tag, network = $1 AS is_own FROM interests", params![network]).await? {
            taken.insert(row.get::<InterestId>("id")?);
            if row.get("is_own")? {
                by_tag.insert(row.get("tag")?, row.get("id")?);
            }
        }
        let (mut ids, mut new, mut previous) = (Self::default(), Self::default(), 0);
        for interest in interests {
            let id = by_tag.get(&interest.tag).copied().unwrap_or_else(|| {
                // The order stays, since of two interests the one with the higher id counts as the newer.
                let is_free = interest.id > previous && !taken.contains(&interest.id);
                let id = if is_free { interest.id } else { taken.last().map_or(1, |highest| highest + 1) };
                new.0.insert(interest.id, id);
                taken.insert(id);
                id
            });
            ids.0.insert(interest.id, id);
            previous = id;
        }
        layout.insert(postgres, &new.apply(layout, records)).await?;
        let sql = "SELECT setval(counter, greatest(highest, pg_sequence_last_value(counter)))
                   FROM CAST(pg_get_serial_sequence('interests', 'id') AS regclass) AS counter,
                        (SELECT max(id) AS highest FROM interests) AS ids
                   WHERE highest > 0";
        postgres.run(sql, []).await?;
        Ok(ids)
    }

    pub(super) fn get(&self, id: InterestId) -> Option<InterestId> {
        self.0.get(&id).copied()
    }

    /// The old and the new id of each interest that could not keep its own.
    pub(super) fn changed(&self) -> impl Iterator<Item = (InterestId, InterestId)> {
        self.0.iter().map(|(old, new)| (*old, *new)).filter(|(old, new)| old != new)
    }

    /// Gives SQLite's records with the new ids. Those of an interest that was posted since are left for the next pass.
    pub(super) fn apply(&self, layout: &Layout, mut records: Vec<Record>) -> Vec<Record> {
        let (has_changes, new_id) = (self.changed().next().is_some(), |id| self.get(id).unwrap_or(id));
        records.retain_mut(|record| {
            for (column, cell) in layout.names().zip(record) {
                match (layout.table.name, column, cell) {
                    (INTERESTS, "id", Cell::Int(id)) | (_, "interest", Cell::Int(id)) => match self.get(*id) {
                        Some(new) => *id = new,
                        None => return false,
                    },
                    ("arrivals", "readings", Cell::Bytes(batch)) if has_changes => feed::renumber(batch, new_id),
                    ("followers", "place", Cell::Text(place)) => {
                        if let Ok(FeedPosition { number, within: Some(mut cursor) }) = place.parse() {
                            cursor.interest = new_id(cursor.interest);
                            *place = FeedPosition { number, within: Some(cursor) }.to_string();
                        }
                    }
                    _ => {}
                }
            }
            true
        });
        records
    }
}
