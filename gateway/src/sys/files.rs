//! Small private files that survive a power cut whole or not at all.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, lchown};
use std::path::Path;

use tempfile::NamedTempFile;

/// Makes a folder, and any missing above it, for the owner alone. One that exists is left as it is.
pub(crate) fn create_private_dir(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

/// Writes a file that must not exist yet. Of two processes that race, one gets `AlreadyExists`.
pub(crate) fn create(path: &Path, contents: &[u8]) -> io::Result<()> {
    stage(path, contents)?.persist_noclobber(path)?;
    sync_folder(folder_of(path))
}

/// Writes a file, in place of any that is there.
pub(crate) fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    stage(path, contents)?.persist(path)?;
    sync_folder(folder_of(path))
}

/// Makes the new, renamed and removed entries of `folder` survive a power cut.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// Reads a file, or gives `None` if there is none.
pub(crate) fn read_optional(path: &Path) -> io::Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Reads a file of at most `limit` bytes.
pub(crate) fn read_limited(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(path)?.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, format!("it is larger than {limit} bytes")));
    }
    Ok(bytes)
}

/// Warns if every user can read a file that holds a secret. It is no error, since containers often get their secrets
/// that way.
pub(crate) fn warn_if_public(path: &Path, what: &str) {
    if path.metadata().is_ok_and(|file| file.is_file() && file.mode() & 0o004 != 0) {
        tracing::warn!("every user can read {what} in {}; make it private with `chmod 600`", path.display());
    }
}

/// Gives a file to the owner of its folder, so that a command under `sudo` leaves nothing that the gateway's user
/// cannot open. Only root can, or needs to.
pub(crate) fn give_to_folders_owner(path: &Path) {
    if let Ok(folder) = folder_of(path).metadata() {
        let _ = lchown(path, Some(folder.uid()), None);
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A synced temporary file beside `path`, readable by the owner alone.
fn stage(path: &Path, contents: &[u8]) -> io::Result<NamedTempFile> {
    let mut file = NamedTempFile::new_in(folder_of(path))?;
    file.write_all(contents)?;
    file.as_file().sync_all()?;
    Ok(file)
}
