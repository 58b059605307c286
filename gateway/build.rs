//! Rebuilds the binary, which embeds the migrations, when one is added.
//!
//! `migrations` is a link to the workspace's folder, so that a packaged crate holds them too.

fn main() {
    println!("cargo::rerun-if-changed=migrations");
}
