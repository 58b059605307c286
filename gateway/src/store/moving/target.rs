//! The Postgres database, and its record of each network's move.

use std::collections::BTreeSet;

use tokio::time::timeout;

use super::{
    MoveError,
    source::SourceInterest,
    tables::{COPIED, Contents},
};
use crate::store::{
    DISCONNECT_TIMEOUT, DatabaseUrl, StoreError,
    sql::{Pools, Session, params},
    sqlite::Purpose,
};

pub(super) struct Target {
    pools: Pools,
}

/// A row of the table `moves`.
#[derive(Clone, Copy)]
pub(super) struct MoveState {
    /// Whether the network had rows in Postgres before, which are to be kept.
    pub merges: bool,
    /// All that SQLite held when its feed had this number is copied and verified.
    pub verified_to: Option<u64>,
    pub is_finished: bool,
}

impl MoveState {
    /// `None` if no move of this network was begun.
    pub(super) async fn read(session: &mut Session, network: &str) -> Result<Option<Self>, StoreError> {
        let sql = "SELECT merges, verified_to, finished IS NOT NULL AS is_finished FROM moves WHERE network = $1";
        let Some(row) = session.run(sql, params![network]).await?.pop() else { return Ok(None) };
        let verified_to = row.optional("verified_to")?;
        Ok(Some(Self { merges: row.get("merges")?, verified_to, is_finished: row.get("is_finished")? }))
    }
}

impl Target {
    /// Connects on first use.
    pub(super) fn at(url: &DatabaseUrl) -> Self {
        Self { pools: Pools::postgres(url) }
    }

    pub(super) async fn close(self) {
        timeout(DISCONNECT_TIMEOUT, self.pools.close()).await.ok();
    }

    pub(super) async fn read(&self) -> Result<Session, StoreError> {
        self.pools.reads.session().await
    }

    /// A transaction that can change only a network that no gateway serves yet.
    pub(super) async fn write(&self, network: &str) -> Result<Session, StoreError> {
        let mut session = self.pools.writes.begin(network, Purpose::Change).await?;
        match MoveState::read(&mut session, network).await? {
            Some(MoveState { is_finished: false, .. }) => Ok(session),
            _ => Err(StoreError::Failed(format!("another move has ended that of the network {network:?}"))),
        }
    }

    pub(super) async fn state(&self, network: &str) -> Result<Option<MoveState>, StoreError> {
        MoveState::read(&mut self.read().await?, network).await
    }

    /// Fails if a move would overwrite what a gateway has stored here.
    pub(super) async fn check_free(&self, network: &str, own: &[SourceInterest]) -> Result<(), MoveError> {
        let mut session = self.read().await?;
        let state = MoveState::read(&mut session, network).await?;
        let copied: BTreeSet<_> = own.iter().map(|interest| interest.tag).filter(|_| state.is_some()).collect();
        let mut is_taken = state.is_some_and(|state| state.is_finished);
        for row in session.run("SELECT tag FROM interests WHERE network = $1", params![network]).await? {
            is_taken |= !copied.contains(&row.get("tag")?);
        }
        if is_taken { Err(MoveError::NetworkTaken(network.into())) } else { Ok(()) }
    }

    /// Records that the network is being moved, unless it is recorded already. From then on no gateway serves it.
    pub(super) async fn begin_move(&self, network: &str) -> Result<MoveState, StoreError> {
        let shared = COPIED.iter().filter(|table| table.contents == Contents::Shared);
        let has_rows: Vec<_> =
            shared.map(|table| format!("EXISTS (SELECT FROM {} WHERE network = $1)", table.name)).collect();
        let sql = format!(
            "INSERT INTO moves (network, started, merges) VALUES ($1, now(), {}) ON CONFLICT DO NOTHING",
            has_rows.join(" OR ")
        );
        let mut session = self.pools.writes.begin(network, Purpose::Change).await?;
        session.run(&sql, params![network]).await?;
        let state = MoveState::read(&mut session, network).await?.ok_or(sqlx::Error::RowNotFound)?;
        session.commit().await.map(|()| state)
    }

    pub(super) async fn note_verified(&self, network: &str, feed_number: Option<u64>) -> Result<(), StoreError> {
        let mut session = self.write(network).await?;
        let values = params![network, feed_number.map(u64::cast_signed)];
        session.run("UPDATE moves SET verified_to = $2 WHERE network = $1", values).await?;
        session.commit().await
    }

    /// Lets gateways serve these networks: all of them, or after a failure none.
    pub(super) async fn finish(&self, networks: &BTreeSet<String>) -> Result<(), StoreError> {
        let Some(first) = networks.first() else { return Ok(()) };
        let (mut session, rows) =
            (self.write(first).await?, Vec::from_iter(networks.iter().map(|it| params![it.as_str()])));
        session.run_over("UPDATE moves SET finished = now() WHERE network IN ({rows})", &rows).await?;
        session.commit().await
    }
}
