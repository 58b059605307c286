//! The data folder during a move: its locks, its journal's backlog, and its handing over to Postgres.

use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use super::{MoveError, guard::has_used_postgres};
use crate::domain::{Interest, access::Token};
use crate::store::{
    OpenError, Store, StoreOptions,
    disk::Reserve,
    interest_copy::InterestCopy,
    journal::files,
    monitor::DATABASE_LABEL,
    open::{JOURNAL_FOLDER, lock_folder},
    owner::Owner,
    sqlite,
    tokens::TokenCopy,
};
use crate::sys::files::{give_to_folders_owner, sync_folder};

/// It exists from a move's start until it is finished, and is locked while the command runs.
pub(super) const MOVE_FILE: &str = "move.lock";

/// How much coarser than the clock a file's time may be.
const FILE_TIME_STEP: Duration = Duration::from_secs(2);

pub(super) struct Folder {
    /// Those of the gateway, with the network that it last ran.
    options: StoreOptions,
    pub is_on_postgres: bool,
    taken_at: SystemTime,
    move_lock: File,
    /// `None` while a gateway runs.
    folder_lock: Option<File>,
}

impl Folder {
    /// Takes the folder for a move. If no gateway runs, it forwards the journal's backlog to SQLite, and keeps gateways
    /// out.
    pub(super) async fn take(options: &StoreOptions) -> Result<Self, MoveError> {
        let (path, taken_at) = (&options.data_dir, SystemTime::now());
        let owner = Owner::load(path)?;
        let (is_on_postgres, is_on_sqlite) = (owner == Some(Owner::Postgres), matches!(owner, Some(Owner::Sqlite(_))));
        if !is_on_sqlite && !path.join(sqlite::FILE).exists() {
            return Err(MoveError::NoStore(path.clone()));
        }
        let move_lock = File::options().append(true).create(true).open(path.join(MOVE_FILE)).map_err(unusable(path))?;
        give_to_folders_owner(&path.join(MOVE_FILE));
        sync_folder(path).map_err(unusable(path))?;
        move_lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => MoveError::UnderWay(path.clone()),
            TryLockError::Error(cause) => unusable(path)(cause),
        })?;
        let last_network = fs::read_to_string(path.join(JOURNAL_FOLDER).join("network")).ok();
        let options = StoreOptions { network: last_network.unwrap_or(options.network.clone()), ..options.clone() };
        let mut folder = Self { options, is_on_postgres, taken_at, move_lock, folder_lock: None };
        if !is_on_postgres {
            sqlite::verify_folder(path).await?;
        }
        // A folder of version 0.1.0 has no journal for SQLite, and opening its store would migrate the file.
        if is_on_sqlite {
            folder.forward_backlog().await?;
        }
        folder.folder_lock = match lock_folder(path) {
            Err(OpenError::InUse(_)) => None,
            outcome => Some(outcome?),
        };
        Ok(folder)
    }

    /// What a full disk keeps in the journal goes to Postgres when the gateway starts.
    async fn forward_backlog(&self) -> Result<(), OpenError> {
        match Store::open(StoreOptions { database: None, retention: None, ..self.options.clone() }).await {
            Ok(store) => {
                store.catch_up().await;
                store.close().await;
                Ok(())
            }
            Err(OpenError::InUse(_)) => Ok(()),
            Err(error) => Err(error),
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.options.data_dir
    }

    pub(super) fn network(&self) -> &str {
        &self.options.network
    }

    pub(super) fn has_gateway(&self) -> bool {
        self.folder_lock.is_none()
    }

    /// The identity of the Postgres database that the folder has used.
    pub(super) fn database(&self) -> Option<String> {
        fs::read_to_string(self.journal().join(DATABASE_LABEL)).ok()
    }

    /// Makes the folder Postgres's, with the copies that a gateway needs to start during an outage.
    pub(super) async fn hand_over(&self, identity: &str, tokens: &[Token], live: &[Interest]) -> Result<(), MoveError> {
        // A full disk is a common reason for a move.
        let reserve = Reserve::in_folder(self.path());
        let _loan = reserve.lend().await;
        let write = || {
            // The tokens go first: an earlier, empty copy would open the API.
            TokenCopy::of(&self.options).save_for_gateway(tokens)?;
            Owner::Postgres.save(self.path())?;
            files::create_folder(&self.journal())?;
            // A backlog for another database must stay tied to that one.
            if !has_used_postgres(self.path()) {
                files::update(&self.journal().join(DATABASE_LABEL), identity.as_bytes())?;
            }
            InterestCopy::in_folder(&self.journal(), self.network()).save(live)
        };
        write().map_err(unusable(self.path()))
    }

    /// If the file stays, a start merely asks Postgres once more whether the move is finished.
    pub(super) fn forget_move(&self) {
        fs::remove_file(self.path().join(MOVE_FILE)).ok();
    }

    fn journal(&self) -> PathBuf {
        self.path().join(JOURNAL_FOLDER)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // Under `sudo`, what the move wrote must still open for the gateway's user.
        let entries =
            [self.path(), &self.journal()].into_iter().flat_map(fs::read_dir).flatten().flatten().collect::<Vec<_>>();
        for entry in entries {
            if entry
                .metadata()
                .and_then(|file| file.modified())
                .is_ok_and(|time| time + FILE_TIME_STEP >= self.taken_at)
            {
                give_to_folders_owner(&entry.path());
            }
        }
        // A child process that is being started may share a descriptor, so closing it is not enough.
        for lock in self.folder_lock.iter().chain([&self.move_lock]) {
            lock.unlock().ok();
        }
    }
}

fn unusable(path: &Path) -> impl Fn(io::Error) -> MoveError {
    move |cause| OpenError::Folder { path: path.into(), cause }.into()
}
