//! Waiting for what other processes do.

use std::{
    fmt::Debug,
    thread,
    time::{Duration, Instant},
};

/// Only a failing test waits this long, so it can be generous to a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(120);
/// The first pause between attempts. Most waits are short.
const FIRST_PAUSE: Duration = Duration::from_millis(10);
/// The longest pause. Shorter ones would notice a change sooner, and take more CPU time from the other tests.
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// Tries until `attempt` gives something.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep((start.elapsed() / 10).clamp(FIRST_PAUSE, LONGEST_PAUSE));
    }
}

/// Waits until the condition holds.
#[track_caller]
pub fn until(what: &str, mut condition: impl FnMut() -> bool) {
    eventually(what, || condition().then_some(()));
}

/// Runs all cases at once, which suits those that mostly wait. A failure names its case.
pub fn side_by_side<T: Send + Debug>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        for case in cases {
            let name = format!("{} {case:?}", thread::current().name().unwrap_or_default());
            thread::Builder::new().name(name).spawn_scoped(scope, || test(case)).unwrap();
        }
    });
}
