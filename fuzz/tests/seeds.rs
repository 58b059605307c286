//! Runs each target without libFuzzer, so that none can fall out of step with the code that it checks.

use std::{fs, path::Path};

type Target = fn(&[u8]);

const TARGETS: [(&str, Target); 11] = [
    ("device", catchment_fuzz::device),
    ("field", catchment_fuzz::field),
    ("interest", catchment_fuzz::interest),
    ("journal", catchment_fuzz::journal),
    ("mac", catchment_fuzz::mac),
    ("node", catchment_fuzz::node),
    ("packet", catchment_fuzz::packet),
    ("scenario", catchment_fuzz::scenario),
    ("spinel", catchment_fuzz::spinel),
    ("text", catchment_fuzz::text),
    ("xbee", catchment_fuzz::xbee),
];

/// The targets hold the assertions.
#[test]
fn every_target_passes_on_its_seeds_and_on_noise() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, target) in TARGETS {
        let seeds = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("seeds").join(name));
        for seed in seeds.into_iter().flatten() {
            target(&fs::read(seed.unwrap().path()).unwrap());
        }
        for length in (0..400).step_by(8) {
            target(&(0..length).map(|_| random.u8(..)).collect::<Vec<_>>());
        }
    }
}
