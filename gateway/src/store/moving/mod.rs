//! Moves a data folder's SQLite store into Postgres. `docs/reference/storage.md` describes the steps.
//!
//! A `pass` makes Postgres equal to SQLite, and may run beside a gateway. Once the gateway has stopped, a last pass
//! copies the `changes` since, and the `folder` is handed over. Until then the `guard` keeps gateways off Postgres.

mod cell;
mod changes;
mod error;
mod folder;
pub(super) mod guard;
mod interest_ids;
mod layout;
mod pass;
mod progress;
mod source;
pub(super) mod tables;
mod target;

use std::collections::BTreeSet;

use jiff::Timestamp;

pub(crate) use self::error::MoveError;
use self::{
    changes::Changes,
    folder::{Folder, MOVE_FILE},
    interest_ids::InterestIds,
    layout::Layout,
    pass::Pass,
    progress::Progress,
    source::Source,
    target::{MoveState, Target},
};
use super::{
    DatabaseUrl, StoreError, StoreOptions,
    open::lock_folder,
    owner,
    sql::{self, params},
    tables::{live_interests, tokens},
};
use crate::domain::InterestId;

/// What a run has done.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Moved {
    pub stage: Stage,
    /// The old and the new id of each interest whose own was taken.
    pub renumbered: Vec<(InterestId, InterestId)>,
    /// Tables and columns that are not Catchment's, and were not copied.
    pub left_behind: Vec<String>,
    /// Whether Postgres holds reports that were set aside for want of their interests.
    pub has_reports_to_replay: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Stage {
    /// A gateway runs on SQLite, so what it stores from now on is still to be copied.
    #[default]
    Copied,
    Finished,
    FinishedBefore,
}

impl Moved {
    /// Logs what the operator must see to.
    pub(crate) fn log_warnings(&self) {
        if !self.renumbered.is_empty() {
            let changes = Vec::from_iter(self.renumbered.iter().map(|(old, new)| format!("{old} is now {new}")));
            tracing::warn!(
                "other networks in this database have some of the interests' ids, so {}; change whatever names them",
                changes.join(", ")
            );
        }
        if !self.left_behind.is_empty() {
            tracing::warn!("these are not Catchment's, and stay in the SQLite file: {}", self.left_behind.join(", "));
        }
        if self.has_reports_to_replay {
            tracing::warn!(
                "Postgres had set readings aside for want of these interests; once the gateway runs, store them with \
                 `catchment set-aside replay`"
            );
        }
    }
}

/// Copies and verifies all that the folder's SQLite store holds. If no gateway runs, the folder is then Postgres's.
pub(crate) async fn run(options: &StoreOptions, url: &DatabaseUrl) -> Result<Moved, MoveError> {
    let folder = Folder::take(&StoreOptions { database: Some(url.clone()), ..options.clone() }).await?;
    let mover = Mover { source: Source::in_folder(folder.path()), target: Target::at(url), folder };
    let outcome = mover.run(url).await;
    mover.source.close().await;
    mover.target.close().await;
    outcome
}

/// Takes the last step of a move whose bulk is copied to this gateway's database. Any other start is left to the guard.
pub(crate) async fn finish_if_copied(options: &StoreOptions) -> Result<Option<Moved>, MoveError> {
    let Some(url) = options.database.as_ref().filter(|_| options.data_dir.join(MOVE_FILE).exists()) else {
        return Ok(None);
    };
    // Opening the store will say why the folder cannot be had.
    if lock_folder(&options.data_dir).map(|lock| lock.unlock()).is_err() {
        return Ok(None);
    }
    let (source, target) = (Source::in_folder(&options.data_dir), Target::at(url));
    let is_copied = is_copied(&source, &target, url).await;
    source.close().await;
    target.close().await;
    match is_copied {
        Ok(true) => run(options, url).await.map(Some),
        // A folder that is handed over can start during an outage.
        Err(error @ MoveError::Postgres(StoreError::Unavailable(_)))
            if guard::refuse_sqlite_folder(&options.data_dir).is_err() =>
        {
            Err(error)
        }
        _ => Ok(None),
    }
}

async fn is_copied(source: &Source, target: &Target, url: &DatabaseUrl) -> Result<bool, MoveError> {
    let mut is_copied = sql::identify_postgres(url).await?.is_some();
    for network in source.networks().await.map_err(MoveError::Sqlite)? {
        is_copied = is_copied
            && matches!(
                target.state(&network).await?,
                Some(MoveState { verified_to: Some(_), is_finished: false, .. })
            );
    }
    Ok(is_copied)
}

struct Mover {
    source: Source,
    target: Target,
    folder: Folder,
}

impl Mover {
    async fn run(&self, url: &DatabaseUrl) -> Result<Moved, MoveError> {
        if let Some(version) = self.source.unknown_migration().await.map_err(MoveError::Sqlite)? {
            return Err(MoveError::NewerSchema(version));
        }
        let networks = self.source.networks().await.map_err(MoveError::Sqlite)?;
        let identity = sql::migrate_postgres(url).await?;
        if self.was_finished(&networks, &identity).await? {
            self.folder.forget_move();
            return Ok(Moved { stage: Stage::FinishedBefore, ..Moved::default() });
        }
        if self.folder.has_gateway() && guard::has_used_postgres(self.folder.path()) {
            return Err(MoveError::MayUsePostgres(self.folder.path().into()));
        }
        for network in &networks {
            self.target.check_free(network, &self.source.interests(network).await.map_err(MoveError::Sqlite)?).await?;
        }

        let (layouts, left_behind) = self.layouts().await?;
        let mut moved = Moved { left_behind, ..Moved::default() };
        for network in &networks {
            moved.renumbered.extend(self.copy(network, &layouts).await?.changed());
        }
        if !self.folder.has_gateway() {
            moved.has_reports_to_replay = self.finish(&networks, &identity).await?;
            moved.stage = Stage::Finished;
        }
        Ok(moved)
    }

    /// Fails for a folder that has since gone on in another database.
    async fn was_finished(&self, networks: &BTreeSet<String>, identity: &str) -> Result<bool, MoveError> {
        if !self.folder.is_on_postgres {
            return Ok(false);
        }
        let mut states = Vec::new();
        for network in networks {
            states.extend(self.target.state(network).await?);
        }
        if states.is_empty() && self.folder.database().is_some_and(|used| used != identity) {
            return Err(MoveError::BelongsElsewhere(self.folder.path().join(owner::FILE)));
        }
        Ok(states.iter().filter(|state| state.is_finished).count() == networks.len())
    }

    /// Also gives the tables and columns that have no place in Postgres.
    async fn layouts(&self) -> Result<(Vec<Layout>, Vec<String>), MoveError> {
        let (mut layouts, mut left_behind) = (Vec::new(), self.source.table_names().await.map_err(MoveError::Sqlite)?);
        left_behind.retain(|name| !tables::is_known(name));
        for table in self.source.tables().await.map_err(MoveError::Sqlite)? {
            let columns = self.source.columns(table).await.map_err(MoveError::Sqlite)?;
            let (layout, unknown) = Layout::of(table, columns, &mut self.target.read().await?).await?;
            layouts.push(layout);
            left_behind.extend(unknown);
        }
        Ok((layouts, left_behind))
    }

    async fn copy(&self, network: &str, layouts: &[Layout]) -> Result<InterestIds, MoveError> {
        let MoveState { merges, verified_to, .. } = self.target.begin_move(network).await?;
        if !self.folder.has_gateway() {
            return Ok(self.pass(network, layouts, merges, verified_to).await?.0);
        }
        // Beside a gateway the time costs no outage, so all is compared. A second pass takes what came meanwhile.
        let (_, feed_number) = self.pass(network, layouts, merges, None).await?;
        let (ids, feed_number) = self.pass(network, layouts, merges, Some(feed_number)).await?;
        self.target.note_verified(network, Some(feed_number)).await?;
        Ok(ids)
    }

    /// Gives the feed's number up to which it has verified.
    async fn pass(
        &self,
        network: &str,
        layouts: &[Layout],
        merges: bool,
        verified_to: Option<u64>,
    ) -> Result<(InterestIds, u64), MoveError> {
        let Self { source, target, .. } = self;
        let Changes { feed_number, unchanged_until } =
            Changes::since(source, network, verified_to).await.map_err(MoveError::Sqlite)?;
        let mut expected = None;
        if unchanged_until.is_some() {
            tracing::info!("copying what has changed in the network {network:?}");
        } else {
            let rows = source.estimate_rows().await.map_err(MoveError::Sqlite)?;
            tracing::info!("copying the network {network:?}; SQLite holds about {rows} readings and roll-ups");
            target.note_verified(network, None).await?;
            expected = Some(rows);
        }
        let (progress, ids) = (Progress::new(expected), InterestIds::default());
        let ids = Pass { source, target, network, merges, unchanged_until, progress, ids }.run(layouts).await?;
        Ok((ids, feed_number))
    }

    /// Gives whether there are reports to replay.
    ///
    /// The folder goes first. After a crash between the two steps neither store serves, and SQLite cannot change, so
    /// the next run can safely finish.
    async fn finish(&self, networks: &BTreeSet<String>, identity: &str) -> Result<bool, MoveError> {
        let (mut session, network) = (self.target.read().await?, self.folder.network());
        let tokens = tokens::all(&mut session, network).await?;
        let live = live_interests(&mut session, network, Timestamp::now()).await?.readable;
        let sql = "SELECT 1 FROM set_aside JOIN interests USING (network, tag)
                   WHERE network = $1 AND reason = 'unknown interest' LIMIT 1";
        let has_reports_to_replay = !session.run(sql, params![network]).await?.is_empty();
        self.folder.hand_over(identity, &tokens, &live).await?;
        self.target.finish(networks).await?;
        self.folder.forget_move();
        Ok(has_reports_to_replay)
    }
}
