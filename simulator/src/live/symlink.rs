//! The symbolic link that gives a pseudo-terminal the name that the user chose.

use std::{
    fs, io,
    os::unix::fs::{MetadataExt, symlink},
    path::{Path, PathBuf},
};

use super::Problem;

/// How the names of pseudo-terminals begin, on Linux and on macOS.
const TERMINAL_PREFIXES: [&str; 2] = ["/dev/pts/", "/dev/ttys"];

/// A symbolic link that we made. Dropping it removes it.
#[derive(Debug)]
pub(super) struct Symlink {
    path: PathBuf,
    target: PathBuf,
}

impl Symlink {
    /// Creates the link. It never replaces what is at `path`.
    pub(super) fn make(path: PathBuf, target: &Path) -> Result<Self, Problem> {
        match symlink(target, &path) {
            Ok(()) => Ok(Self { path, target: target.into() }),
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => Err(Problem::LinkTaken(path)),
            Err(cause) => Err(Problem::Symlink { path, cause }),
        }
    }
}

impl Drop for Symlink {
    fn drop(&mut self) {
        if fs::read_link(&self.path).is_ok_and(|target| target == self.target) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Removes the link that a killed simulator left at `path`, and nothing else.
pub(super) fn remove_if_stale(path: &Path) -> Result<(), Problem> {
    let (Ok(target), Ok(link)) = (fs::read_link(path), fs::symlink_metadata(path)) else { return Ok(()) };
    if !TERMINAL_PREFIXES.iter().any(|prefix| target.to_string_lossy().starts_with(prefix)) {
        return Ok(());
    }
    let changed = |file: &fs::Metadata| (file.ctime(), file.ctime_nsec());
    let stale = match fs::metadata(path) {
        Err(error) => error.kind() == io::ErrorKind::NotFound,
        // Terminals' names are soon reused. One that is younger than the link is not the one that it was made for.
        Ok(terminal) => changed(&terminal) > changed(&link),
    };
    if stale { fs::remove_file(path).map_err(|cause| Problem::Symlink { path: path.into(), cause }) } else { Ok(()) }
}
