//! What a power cut would leave of a data folder: each file as of its last sync, under the names that its folder had
//! at that folder's last sync. The preloaded library writes it, and the tests read it.

// Each of the two uses a part of this.
#![allow(dead_code)]

use std::{
    fs::{self, File},
    ops::Range,
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
};

/// A folder with a file for each inode: a file's bytes, or a folder's entries.
pub(crate) struct Shadow(PathBuf);

impl Shadow {
    pub(crate) fn of(machine: &Path) -> Self {
        Self(machine.join("shadow"))
    }

    pub(crate) fn sync_file(&self, file: &File, path: &Path, written: Range<u64>) {
        let about = file.metadata().unwrap();
        self.pin(path, about.ino());
        let start = written.start.min(about.len());
        let mut bytes = vec![0; (written.end.min(about.len()) - start) as usize];
        file.read_exact_at(&mut bytes, start).or_else(|_| File::open(path)?.read_exact_at(&mut bytes, start)).unwrap();
        let copy = File::options().write(true).create(true).truncate(false).open(self.copy(about.ino())).unwrap();
        copy.write_all_at(&bytes, start).and_then(|()| copy.set_len(about.len())).unwrap();
    }

    pub(crate) fn sync_folder(&self, folder: &Path) {
        let mut listing = String::new();
        for entry in fs::read_dir(folder).unwrap().flatten() {
            let Ok(about) = entry.metadata() else { continue };
            self.pin(&entry.path(), about.ino());
            listing += &format!("{} {} {}\n", about.ino(), about.is_dir(), entry.file_name().display());
        }
        let staged = self.0.join("staged");
        fs::write(&staged, listing).unwrap();
        fs::rename(staged, self.copy(inode(folder))).unwrap();
    }

    /// Starts afresh, with all of `data` synced.
    pub(crate) fn settle(&self, data: &Path) {
        fs::remove_dir_all(&self.0).ok();
        fs::create_dir(&self.0).unwrap();
        let mut paths = vec![data.to_owned()];
        while let Some(path) = paths.pop() {
            if path.is_dir() {
                self.sync_folder(&path);
                paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            } else {
                self.sync_file(&File::open(&path).unwrap(), &path, 0..u64::MAX);
            }
        }
    }

    /// Takes from `data` all that was not synced.
    pub(crate) fn cut_power(&self, data: &Path) {
        let root = inode(data);
        fs::remove_dir_all(data).unwrap();
        self.rebuild(root, true, data);
        self.settle(data);
    }

    fn rebuild(&self, inode: u64, is_folder: bool, path: &Path) {
        let bytes = fs::read(self.copy(inode)).unwrap_or_default();
        if !is_folder {
            return fs::write(path, bytes).unwrap();
        }
        fs::create_dir(path).unwrap();
        for line in String::from_utf8(bytes).unwrap().lines() {
            let fields: Vec<_> = line.splitn(3, ' ').collect();
            self.rebuild(fields[0].parse().unwrap(), fields[1].parse().unwrap(), &path.join(fields[2]));
        }
    }

    /// A second link keeps a later file from getting the same inode.
    fn pin(&self, path: &Path, inode: u64) {
        fs::hard_link(path, self.copy(inode).with_extension("pin")).ok();
    }

    fn copy(&self, inode: u64) -> PathBuf {
        self.0.join(inode.to_string())
    }
}

fn inode(path: &Path) -> u64 {
    path.metadata().unwrap().ino()
}
