//! The built binary as other programs meet it: a broker, a shell, and pages of other sites.

mod mqtt;
mod openapi;
mod shell;

use catchment_test_kit::{Site, Store};

/// Three simulated nodes behind a dongle.
fn small_site() -> Site {
    Site::start("sinks = [0]\n[field]\nlayout = 'grid'\nnodes = 4", Store::Sqlite)
}
