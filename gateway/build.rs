//! Rebuilds the binary, which embeds the migrations and the web page, when a file is added to them.
//!
//! `migrations` is a link to the workspace's folder, so that a packaged crate holds them too.

fn main() {
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rerun-if-changed=web");
}
