//! Finds what a test needs from outside the repository, and records a skip when it is absent.
//!
//! The test kit re-exports all of this. It is a crate apart, with no dependencies, so that any crate's unit tests can
//! use it.

use std::{
    env,
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
    thread,
};

/// Names the file in which `tests/run` collects the skips.
const SKIPS_VARIABLE: &str = "CATCHMENT_TEST_SKIPS";

/// Records that the calling test checks nothing, or not all, and why. `tests/run` ends by listing the skips.
pub fn skip(reason: &str) {
    // The test runner names each test's thread after the test.
    let line = format!("{}: {reason}\n", thread::current().name().unwrap_or("a test"));
    // The test runner would hide what `eprintln!` says in a test that passes.
    write!(io::stderr(), "skipped {line}").ok();
    if let Some(path) = env::var_os(SKIPS_VARIABLE) {
        let recorded = File::options().append(true).create(true).open(&path);
        let recorded = recorded.and_then(|mut file| file.write_all(line.as_bytes()));
        recorded.unwrap_or_else(|error| panic!("cannot record a skip in {}: {error}", path.display()));
    }
}

/// The path of a file in this repository.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("this crate is in tests/needs").join(path)
}

/// A file or folder under `../shared`, which holds others' data that the repository does not carry. Records a skip if
/// it is absent.
pub fn shared(path: &str) -> Option<PathBuf> {
    let found = project("../shared").join(path).canonicalize().ok();
    or_skip(found, &format!("../shared/{path} is absent"))
}

/// A program that `tests/run` installs. Records a skip if it is absent.
pub fn program(name: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    // Debian keeps servers off an ordinary user's PATH.
    let folders = env::split_paths(&path).chain(["/usr/sbin".into()]);
    let found = folders.map(|folder| folder.join(name)).find(|path| path.is_file());
    or_skip(found, &format!("{name} is not installed; tests/run installs it"))
}

/// A variable that `tests/run` sets. Records a skip if it is absent or empty.
pub fn variable(name: &str) -> Option<String> {
    let found = env::var(name).ok().filter(|value| !value.is_empty());
    or_skip(found, &format!("{name} is not set; tests/run sets it"))
}

fn or_skip<T>(found: Option<T>, reason: &str) -> Option<T> {
    if found.is_none() {
        skip(reason);
    }
    found
}
