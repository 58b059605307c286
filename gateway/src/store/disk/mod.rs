//! Room on the data folder's disk: a reserve for when it is full, and a forecast of when it will be.

mod forecast;
mod reserve;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

pub(crate) use self::forecast::DiskHealth;
use self::forecast::Forecast;
pub(super) use self::reserve::{FILE as RESERVE_FILE, Reserve};
use super::{Database, StoreError};

/// How often the database's size is measured. It costs a query, and no write.
const MEASURE_PERIOD: Duration = Duration::from_secs(5);

/// The room that this user can still fill. As much as can be counted, if the system does not tell.
pub(super) fn free_bytes(folder: &Path) -> u64 {
    rustix::fs::statvfs(folder).map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize))
}

/// How the SQLite file's pages are divided, in bytes.
#[derive(Clone, Copy, Default)]
pub(super) struct Pages {
    pub used: u64,
    /// Freed by deletions. The file keeps them, and fills them before it grows.
    pub spare: u64,
}

impl Database {
    /// For SQLite only.
    pub(super) async fn pages(&self) -> Result<Pages, StoreError> {
        let sql = "SELECT (page_count - freelist_count) * page_size AS used, freelist_count * page_size AS spare
                   FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
        let row = self.read().await?.one(sql, []).await?;
        Ok(Pages { used: row.get("used")?, spare: row.get("spare")? })
    }
}

/// The task that measures the room and an SQLite database's growth, and rebuilds the reserve when it can.
pub(super) async fn watch(database: Arc<Database>, folder: PathBuf, stop: CancellationToken) {
    let rounds = async {
        let mut forecast = Forecast::default();
        loop {
            let pages = if database.sqlite().is_some() { database.pages().await } else { Ok(Pages::default()) };
            if let Ok(Pages { used, spare }) = pages {
                let room = free_bytes(&folder).saturating_add(spare);
                database.health.set_disk(forecast.update(Instant::now(), used, room, reserve::full_size(&folder)));
            }
            sleep(MEASURE_PERIOD).await;
            database.sqlite().inspect(|file| file.reserve().rebuild());
        }
    };
    stop.run_until_cancelled(rounds).await;
}
