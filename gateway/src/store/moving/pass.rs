//! One pass over a network, which makes its rows in Postgres equal to those in SQLite.
//!
//! Each chunk is read from both and compared, value by value. One that differs is replaced in a transaction, and then
//! read back and compared again. So a pass needs no record of where an earlier one stopped.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{
    MoveError,
    cell::{Cell, Record},
    interest_ids::InterestIds,
    layout::{Layout, Span},
    progress::Progress,
    source::{Source, SourceInterest},
    tables::{Contents, INTERESTS, PARTIALS, TOKENS},
    target::Target,
};
use crate::store::StoreError;

pub(super) struct Pass<'a> {
    pub source: &'a Source,
    pub target: &'a Target,
    pub network: &'a str,
    /// Whether rows that only Postgres has are kept, in the tables that allow it.
    pub merges: bool,
    /// Readings and roll-ups up to this time were verified by an earlier pass.
    pub unchanged_until: Option<Timestamp>,
    pub progress: Progress,
    pub ids: InterestIds,
}

/// The network's name or the interest's id, in each database.
struct Owners {
    in_sqlite: Cell,
    in_postgres: Cell,
}

impl Pass<'_> {
    pub(super) async fn run(mut self, layouts: &[Layout]) -> Result<InterestIds, MoveError> {
        let interests = self.source.interests(self.network).await.map_err(MoveError::Sqlite)?;
        let network =
            Owners { in_sqlite: Cell::Text(self.network.into()), in_postgres: Cell::Text(self.network.into()) };
        // Version 0.1.0 would serve a half-moved network. With the tokens there first, its API is at least closed.
        debug_assert!(layouts.first().is_none_or(|first| first.table.name == TOKENS));
        for layout in layouts {
            if layout.table.name == INTERESTS {
                let records = self.read_source(layout, &network, &Span::default()).await?;
                let mut session = self.target.write(self.network).await?;
                self.ids = InterestIds::assign(&mut session, self.network, &interests, (layout, records)).await?;
                session.commit().await?;
            }
            if layout.table.is_by_network() {
                self.mirror(layout, &network, Span::default()).await?;
            } else {
                for interest in &interests {
                    self.mirror_interest(layout, interest).await?;
                }
            }
            self.progress.end_table(layout.table);
        }
        Ok(self.ids)
    }

    async fn mirror_interest(&mut self, layout: &Layout, interest: &SourceInterest) -> Result<(), MoveError> {
        let new_id = self.ids.get(interest.id).unwrap_or(interest.id);
        let owners = Owners { in_sqlite: Cell::Int(interest.id), in_postgres: Cell::Int(new_id) };
        let (Contents::History { is_pruned }, Some(until)) = (layout.table.contents, self.unchanged_until) else {
            return self.mirror(layout, &owners, Span::default()).await;
        };
        let up_to = |time| Span { after: None, last: Some(Cell::Time(time)) };
        if let Some(kept_from) = interest.kept_from.filter(|_| is_pruned) {
            self.mirror(layout, &owners, up_to(kept_from)).await?;
        }
        if interest.last_reading.is_some_and(|last| last > until) {
            self.mirror(layout, &owners, Span { after: Some(Cell::Time(until)), last: None }).await?;
        }
        // A partial result that leaves its aggregate as it was is not in the feed.
        if layout.table.name == PARTIALS && !self.counts_agree(layout, &owners, &up_to(until)).await? {
            self.mirror(layout, &owners, up_to(until)).await?;
        }
        Ok(())
    }

    async fn counts_agree(&self, layout: &Layout, owners: &Owners, span: &Span) -> Result<bool, MoveError> {
        let in_sqlite = async { layout.count(&mut self.source.session().await?, &owners.in_sqlite, span).await };
        let in_sqlite = in_sqlite.await.map_err(MoveError::Sqlite)?;
        Ok(in_sqlite == layout.count(&mut self.target.read().await?, &owners.in_postgres, span).await?)
    }

    /// Goes through a span in chunks that are short in both databases.
    async fn mirror(&mut self, layout: &Layout, owners: &Owners, mut rest: Span) -> Result<(), MoveError> {
        loop {
            let in_sqlite =
                async { layout.chunk_end(&mut self.source.session().await?, &owners.in_sqlite, &rest).await };
            let in_sqlite = in_sqlite.await.map_err(MoveError::Sqlite)?;
            let in_postgres = layout.chunk_end(&mut self.target.read().await?, &owners.in_postgres, &rest).await?;
            let Some(end) = in_sqlite.into_iter().chain(in_postgres).min() else {
                return self.mirror_chunk(layout, owners, &rest).await;
            };
            let chunk = Span { after: rest.after.replace(end.clone()), last: Some(end) };
            self.mirror_chunk(layout, owners, &chunk).await?;
        }
    }

    async fn mirror_chunk(&mut self, layout: &Layout, owners: &Owners, chunk: &Span) -> Result<(), MoveError> {
        let mut wanted = self.ids.apply(layout, self.read_source(layout, owners, chunk).await?);
        let (rows, found) = (wanted.len(), self.read_target(layout, owners, chunk).await?);
        if self.merges && layout.table.contents == Contents::Shared {
            let keys: BTreeSet<_> = wanted.iter().map(|record| layout.key_of(record)).collect();
            wanted.extend(found.iter().filter(|record| !keys.contains(&layout.key_of(record))).cloned());
        }
        if !have_same_rows(&wanted, &found) {
            let table = layout.table.name;
            let mut session = self.target.write(self.network).await?;
            if !found.is_empty() {
                layout.delete(&mut session, &owners.in_postgres, chunk).await?;
            }
            layout.insert(&mut session, &wanted).await.map_err(|error| match error {
                StoreError::Refused(reason) => MoveError::Refused { table, reason },
                other => other.into(),
            })?;
            session.commit().await?;
            if !have_same_rows(&wanted, &self.read_target(layout, owners, chunk).await?) {
                return Err(MoveError::Differs { table });
            }
        }
        self.progress.add(layout.table, rows);
        Ok(())
    }

    async fn read_source(&self, layout: &Layout, owners: &Owners, span: &Span) -> Result<Vec<Record>, MoveError> {
        let read = async { layout.read(&mut self.source.session().await?, &owners.in_sqlite, span).await };
        read.await.map_err(MoveError::Sqlite)
    }

    async fn read_target(&self, layout: &Layout, owners: &Owners, span: &Span) -> Result<Vec<Record>, StoreError> {
        layout.read(&mut self.target.read().await?, &owners.in_postgres, span).await
    }
}

fn have_same_rows(one: &[Record], other: &[Record]) -> bool {
    let [one, other] = [one, other].map(|records| {
        let mut sorted = Vec::from_iter(records);
        sorted.sort();
        sorted
    });
    one == other
}
