//! The files of `deploy/`, with a real Prometheus and Postgres. `tests/install` checks the packages.

mod dashboards;
mod monitoring;
mod prometheus;

use std::{collections::BTreeSet, fs};

use catchment_test_kit::project;

fn read(path: &str) -> String {
    fs::read_to_string(project(path)).unwrap()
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
