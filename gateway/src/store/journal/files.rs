//! File operations whose effect survives a power cut.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::MetadataExt,
    path::Path,
};

use crate::sys::files::{create_private_dir, folder_of, replace, sync_folder};

/// Makes `folder` and any missing parents.
pub(crate) fn create_folder(folder: &Path) -> io::Result<()> {
    let missing: Vec<_> =
        folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists()).collect();
    create_private_dir(folder)?;
    missing.into_iter().try_for_each(|made| sync_folder(folder_of(made)))
}

/// Gives the file this content, or leaves the old one whole. Writes nothing if they are equal.
pub(crate) fn update(path: &Path, content: &[u8]) -> io::Result<()> {
    if fs::read(path).is_ok_and(|old| old == content) {
        return Ok(());
    }
    replace(path, content)
}

/// Whether `path` still names this open file or folder.
pub(crate) fn is_at(file: &File, path: &Path) -> bool {
    let identity = |about: io::Result<fs::Metadata>| about.map(|about| (about.dev(), about.ino())).ok();
    identity(path.metadata()).is_some_and(|named| identity(file.metadata()) == Some(named))
}
