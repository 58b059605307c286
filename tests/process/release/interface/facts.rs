//! What one build offers, as sentences that can be compared with another build's.

use std::collections::BTreeSet;

use catchment_test_kit::Binary;
use serde_json::{Value as Json, json};

use crate::release::releases::{Release, releases};

#[derive(Debug, Default)]
pub(super) struct Facts(BTreeSet<String>);

/// Fails if the present build lacks a fact that `find` gives for a release.
#[track_caller]
pub(super) fn assert_kept(find: impl Fn(&Release, &Binary) -> Facts) {
    for release in releases() {
        find(release, &release.binary()).assert_kept_in(&find(release, &Binary::built()));
    }
}

impl Facts {
    pub(super) fn add(&mut self, fact: String) {
        self.0.insert(fact);
    }

    /// Adds each member of a document, at any depth, and the type of each that is not null.
    pub(super) fn add_shape(&mut self, place: &str, value: &Json) {
        self.add(format!("{place} exists"));
        let kind = match value {
            Json::Null => return,
            Json::Bool(_) => "a boolean",
            Json::Number(_) => "a number",
            Json::String(_) => "a string",
            Json::Array(items) => {
                items.iter().for_each(|item| self.add_shape(&format!("{place}[]"), item));
                "an array"
            }
            Json::Object(members) => {
                members.iter().for_each(|(name, member)| self.add_shape(&format!("{place}.{name}"), member));
                "an object"
            }
        };
        self.add(format!("{place} is {kind}"));
    }

    /// Those of these facts that the other build lacks.
    pub(super) fn lost_in<'a>(&'a self, other: &'a Self) -> Vec<&'a str> {
        self.0.difference(&other.0).map(String::as_str).collect()
    }

    #[track_caller]
    pub(super) fn assert_kept_in(&self, present: &Self) {
        assert!(!self.0.is_empty(), "nothing was learnt about the release");
        let lost = self.lost_in(present);
        assert!(lost.is_empty(), "true of the release, and no longer:\n{}", lost.join("\n"));
    }
}

#[test]
fn a_member_that_is_dropped_or_of_another_type_is_lost_and_a_new_one_is_not() {
    let [released, present] = [
        json!({"items": [{"id": 1, "unit": null, "hops": 2}], "next": null}),
        json!({"items": [{"id": "1", "hops": 3, "sleep": true}], "next": "a"}),
    ]
    .map(|answer| {
        let mut facts = Facts::default();
        facts.add_shape("list", &answer);
        facts
    });
    assert_eq!(released.lost_in(&present), ["list.items[].id is a number", "list.items[].unit exists"]);
}
