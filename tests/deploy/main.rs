//! The files of `deploy/`, with a real Prometheus and Postgres. `tests/install` checks the packages.

#![allow(clippy::unwrap_used)]

mod dashboards;
#[path = "../harness/mod.rs"]
mod harness;
mod monitoring;
mod prometheus;
#[allow(dead_code)]
#[path = "../end_to_end/readings.rs"]
mod readings;
#[allow(dead_code)]
#[path = "../end_to_end/store.rs"]
mod store;

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn read(path: &str) -> String {
    fs::read_to_string(project(path)).unwrap()
}

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let [results, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{command:?}:\n{results}{errors}");
    results
}

/// The test runner would hide what `eprintln!` says in a test that passes.
fn say_skipped(reason: &str) {
    writeln!(io::stderr(), "skipped: {reason}").ok();
}

#[test]
fn the_udev_rule_has_the_usb_ids_of_the_known_dongles() {
    let after_each = |text: &str, mark: &str| -> Vec<String> {
        text.split(mark).skip(1).map(|rest| rest[..4].to_lowercase()).collect()
    };
    let pairs = |numbers: Vec<String>| -> BTreeSet<_> { numbers.chunks(2).map(|pair| pair.join(":")).collect() };
    let source = read("radio-bridge/src/probe/known.rs");
    let known = pairs(after_each(source.split("#[cfg(test)]").next().unwrap(), "0x"));
    assert!(known.contains("1915:cafe"));
    assert_eq!(pairs(after_each(&read("deploy/udev/70-catchment.rules"), "_ID}==\"")), known);
}
