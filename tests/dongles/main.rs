//! The built binary with each kind of dongle: over a cable that fails, over ser2net, probed, and captured.

#![allow(clippy::unwrap_used)]

mod cable;
mod capture;
mod dissector;
mod faults;
#[path = "../harness/mod.rs"]
mod harness;
mod messages;
mod probing;
mod rig;
mod ser2net;

use std::{env, io::Write, path::PathBuf, thread};

/// Finds a program that `tests/run` installs, or says that the test is skipped.
fn program(name: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let found =
        env::split_paths(&path).chain(["/usr/sbin".into()]).map(|folder| folder.join(name)).find(|p| p.exists());
    if found.is_none() {
        // The test runner would hide what `eprintln!` says in a test that passes.
        let _ = writeln!(std::io::stderr(), "skipped: {name} is not installed");
    }
    found
}

/// Runs all cases at once, for they mostly wait for a driver's timers. A failure names its case.
fn side_by_side<T: Send + std::fmt::Debug>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        for case in cases {
            thread::Builder::new().name(format!("{case:?}")).spawn_scoped(scope, || test(case)).unwrap();
        }
    });
}
