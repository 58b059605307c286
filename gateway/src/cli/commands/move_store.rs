//! `catchment move`.

use crate::cli::config::StoreFlags;
use crate::cli::output;
use crate::store::moving::{self, Stage};
use crate::sys::data_dir::UNFINISHED;
use crate::sys::failure::Failure;

pub(super) async fn run(flags: StoreFlags) -> anyhow::Result<()> {
    let options = flags.load()?.store_options();
    let folder = options.data_dir.display();
    let url = options.database.as_ref().ok_or_else(|| {
        Failure::new("there is no database to move to", "give --database a postgres:// URL, or set CATCHMENT_DATABASE")
    })?;
    if options.data_dir.join(UNFINISHED).exists() {
        return Err(Failure::new(format!("{folder} is a copy that was never finished"), "use another").into());
    }
    let moved = moving::run(&options, url).await?;
    moved.log_warnings();
    Ok(output::print(match moved.stage {
        Stage::Copied => format!(
            "Copied {folder} to {url}, and verified the copy. The gateway still runs on SQLite.\n\
             To finish the move, restart it with this --database: it then copies what it has stored since."
        ),
        Stage::Finished => format!(
            "Moved {folder} to {url}, and verified the copy.\n\
             Start the gateway with this --database. The SQLite file is kept, but no longer used."
        ),
        Stage::FinishedBefore => format!("{folder} has already been moved to {url}."),
    })?)
}
