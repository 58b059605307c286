//! `catchment backup` and `catchment restore`. A backup is itself a data folder, so both make the same kind of copy.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use crate::cli::config::MeshFlags;
use crate::cli::output;
use crate::store::journal::files::create_folder;
use crate::store::snapshot::{self, Copying};
use crate::sys::data_dir::{DataDir, UNFINISHED};
use crate::sys::failure::Failure;
use crate::sys::files::{self, sync_folder};

/// The folder that a new file system starts with. It does not count as content.
const LOST_AND_FOUND: &str = "lost+found";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The backup's folder
    folder: PathBuf,
    #[command(flatten)]
    mesh: MeshFlags,
}

pub(crate) async fn back_up(args: Args) -> anyhow::Result<()> {
    let data_dir = args.mesh.load()?.paths.data_dir;
    check_source(&data_dir, "give the gateway's --data-dir or --config")?;
    snapshot::verify(&data_dir).await?;
    copy(&data_dir, &args.folder, "name a new folder for each backup").await?;
    if !DataDir::prepare(&args.folder)?.key_file().exists() {
        tracing::warn!("the network key is not in the data folder, so back it up by itself");
    }
    Ok(output::print(format_args!("backed up {} to {}", data_dir.display(), args.folder.display()))?)
}

pub(crate) async fn restore(args: Args) -> anyhow::Result<()> {
    let data_dir = args.mesh.load()?.paths.data_dir;
    check_source(&args.folder, "name a folder that `catchment backup` made")?;
    snapshot::verify(&args.folder).await?;
    copy(&args.folder, &data_dir, "stop the gateway and move its folder aside, or give another --data-dir").await?;
    Ok(output::print(format_args!("restored {} to {}", args.folder.display(), data_dir.display()))?)
}

fn check_source(folder: &Path, remedy: &str) -> Result<(), Failure> {
    fs::read_dir(folder).map_err(|error| Failure::new(format!("cannot read {}: {error}", folder.display()), remedy))?;
    if folder.join(UNFINISHED).exists() {
        return Err(Failure::new(format!("{} is a copy that was never finished", folder.display()), "use another"));
    }
    if !snapshot::holds_a_store(folder) {
        return Err(Failure::new(format!("{} holds no gateway's data", folder.display()), remedy));
    }
    Ok(())
}

async fn copy(from: &Path, to: &Path, if_taken: &str) -> Result<(), Failure> {
    let failed = |error: io::Error| {
        let cause = format!("cannot copy {} to {}: {error}", from.display(), to.display());
        Failure::new(
            cause,
            "check the owner and the free space of both, and that the source is whole; delete what was copied, and try again",
        )
    };
    let (from, to) = (from.canonicalize().map_err(failed)?, std::path::absolute(to).map_err(failed)?);
    if to.ancestors().find_map(|path| path.canonicalize().ok()).is_some_and(|path| path.starts_with(&from)) {
        return Err(Failure::new(format!("{} lies within {}", to.display(), from.display()), "choose one outside it"));
    }
    if to.is_file() || fs::read_dir(&to).into_iter().flatten().flatten().any(|it| it.file_name() != LOST_AND_FOUND) {
        return Err(Failure::new(format!("{} exists, and is not an empty folder", to.display()), if_taken));
    }
    create_folder(&to).map_err(failed)?;
    DataDir::prepare(&to)?;
    files::create(&to.join(UNFINISHED), &[]).map_err(failed)?;
    copy_contents(&from, &to).await.map_err(failed)?;
    fs::remove_file(to.join(UNFINISHED)).and_then(|()| sync_folder(&to)).map_err(failed)
}

async fn copy_contents(from: &Path, to: &Path) -> io::Result<()> {
    let copy_one = async |path: &Path| {
        let copied = copy_file(&from.join(path), &to.join(path), Copying::of(path)).await;
        copied.map_err(|error| io::Error::other(format!("{}: {error}", path.display())))
    };
    let (mut folders, mut database) = (vec![PathBuf::new()], None);
    while let Some(folder) = folders.pop() {
        create_folder(&to.join(&folder))?;
        for entry in fs::read_dir(from.join(&folder))?.collect::<io::Result<Vec<_>>>()? {
            let path = folder.join(entry.file_name());
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.extend((path != Path::new(LOST_AND_FOUND)).then_some(path));
            } else if Copying::of(&path) == Copying::Sqlite {
                database = Some(path);
            } else if entry.path().is_file() {
                copy_one(&path).await?;
            }
        }
        sync_folder(&to.join(&folder))?;
    }
    if let Some(database) = database {
        copy_one(&database).await?;
    }
    sync_folder(to)
}

async fn copy_file(from: &Path, to: &Path, copying: Copying) -> io::Result<()> {
    let create = || File::options().write(true).create_new(true).mode(0o600).open(to);
    match copying {
        Copying::Never => Ok(()),
        Copying::Sqlite => {
            let copy = create()?;
            snapshot::copy_sqlite(from, to).await.map_err(io::Error::other)?;
            copy.sync_all()
        }
        Copying::Bytes => match File::open(from) {
            // The file was a part of the journal, and has just been forwarded.
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            original => {
                let (mut original, mut copy) = (original?, create()?);
                io::copy(&mut original, &mut copy)?;
                copy.sync_all()
            }
        },
    }
}
