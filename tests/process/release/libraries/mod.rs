//! Code that uses every public item of each release's libraries. That it compiles is the test.

// Nothing calls the code, and it mirrors signatures that it did not choose.
#![allow(dead_code, deprecated, unused_imports, clippy::all)]

use catchment_test_kit::project;
use toml::Table;

use super::releases::releases;

/// Compiles only if the type implements each of the traits.
macro_rules! implements {
    ($type:ty: $($bound:path),+) => {
        $(const _: () = {
            const fn implements<T: $bound>() {}
            implements::<$type>()
        };)+
    };
}

mod v0_1_0;

#[test]
fn each_release_has_its_code_here() {
    for release in releases() {
        let module = format!("\nmod v{};", release.version.replace(['.', '-'], "_"));
        assert!(include_str!("mod.rs").contains(&module), "run tests/fixtures/make-api, and add{module}");
    }
}

#[test]
fn each_crate_keeps_its_name_and_each_feature_turns_on_what_it_did() {
    for release in releases() {
        let workspace: Table = release.read("Cargo.toml").parse().unwrap();
        for member in workspace["workspace"]["members"].as_array().unwrap() {
            let path = format!("{}/Cargo.toml", member.as_str().unwrap());
            let released: Table = release.read(&path).parse().unwrap();
            if released["package"].get("publish").is_some() {
                continue;
            }
            let present: Table = std::fs::read_to_string(project(&path)).unwrap().parse().unwrap();
            assert_eq!(present["package"]["name"], released["package"]["name"]);
            for feature in released.get("features").iter().flat_map(|it| it.as_table().unwrap().keys()) {
                let kept = turned_on(&present, feature);
                for part in turned_on(&released, feature) {
                    assert!(kept.contains(&part), "in {path}, the feature {feature} must give {part}");
                }
            }
        }
    }
}

/// The feature, if the crate has it, and those of the crate's own that follow from it.
fn turned_on(manifest: &Table, feature: &str) -> Vec<String> {
    let Some(parts) = manifest.get("features").and_then(|features| features.get(feature)) else { return Vec::new() };
    let parts = parts.as_array().unwrap().iter().flat_map(|part| turned_on(manifest, part.as_str().unwrap()));
    parts.chain([feature.to_owned()]).collect()
}
