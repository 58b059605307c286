//! Builds a release from the git history, and keeps its binary in `target/tmp/releases`.

use std::{
    env,
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use catchment_test_kit::{build_folder, succeed};

use super::releases::{Release, git};

/// The workspace's crates are built without optimisation or debug information, which is quickest. Registry crates keep
/// their profile, or those already compiled would not fit.
const QUICK_PROFILE: &str = "
[profile.dev]
incremental = false

[profile.dev.package]
catchment = { debug = false }
catchment-protocol = { debug = false, opt-level = 0 }
catchment-radio-bridge = { debug = false }
catchment-simulator = { debug = false, opt-level = 0 }
";

/// The first caller builds it, while the others wait.
pub(super) fn binary_of(release: &Release) -> PathBuf {
    let folder = build_folder().join("releases").join(release.commit);
    fs::create_dir_all(&folder).unwrap();
    let lock = File::create(folder.join("lock")).unwrap();
    lock.lock().unwrap();
    let (binary, work) = (folder.join("catchment"), folder.join("work"));
    if !binary.exists() {
        fs::rename(build(release, &work), &binary).unwrap();
        fs::remove_dir_all(work).unwrap();
    }
    binary
}

/// The build has a target folder of its own. Cargo gives the release's crates the same hashes as the present ones, so
/// in a shared folder each would be taken for the other.
fn build(release: &Release, work: &Path) -> PathBuf {
    // An interrupted build may have left a part of it.
    fs::remove_dir_all(work).ok();
    fs::create_dir(work).unwrap();
    succeed(git().args(["archive", "--output"]).arg(work.join("source.tar")).arg(release.commit));
    succeed(Command::new("tar").current_dir(work).args(["-xf", "source.tar"]));
    fs::write(work.join("quick.toml"), QUICK_PROFILE).unwrap();
    copy_dependencies(&build_folder().with_file_name("debug"), &work.join("target/debug"));

    let mut cargo = Command::new("cargo");
    cargo.current_dir(work).args(["build", "--locked", "--target-dir=target", "--config=quick.toml"]);
    // Asking for examples gives the registry crates the features that they have in a build of the tests.
    cargo.args(["--workspace", "--bins", "--examples"]);
    // Cargo sets these for a running test. Some build scripts watch them, and would run again.
    for (name, _) in env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_", "OUT_DIR"].iter().any(|it| name.to_string_lossy().starts_with(it)) {
            cargo.env_remove(name);
        }
    }
    succeed(&mut cargo);
    work.join("target/debug/catchment")
}

/// Copies the compiled registry crates, with their times. Cargo uses those whose version, features and profile match.
fn copy_dependencies(from: &Path, to: &Path) {
    for part in [".fingerprint", "build", "deps"] {
        fs::create_dir_all(to.join(part)).unwrap();
        let names = fs::read_dir(from.join(part)).into_iter().flatten().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> = names.filter_map(|name| name.into_string().ok()).collect();
        names.retain(|name| !name.contains("catchment") && (part != "deps" || name.starts_with("lib")));
        // A thousand names fit any command line.
        for names in names.chunks(1000) {
            succeed(Command::new("cp").current_dir(from.join(part)).args(["-Rp", "--"]).args(names).arg(to.join(part)));
        }
    }
}
