//! Keeps jobs that compute from starving the many tests that wait.

use std::{
    num::NonZero,
    sync::{Condvar, Mutex},
    thread,
};

static RUNNING: Mutex<usize> = Mutex::new(0);
static ONE_ENDED: Condvar = Condvar::new();

/// Runs a job that keeps a core busy for a second or more. No more of these run at once than there are cores, so a job
/// must not start another.
pub fn on_a_free_core<T>(job: impl FnOnce() -> T) -> T {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    *ONE_ENDED.wait_while(RUNNING.lock().unwrap(), |running| *running >= cores).unwrap() += 1;
    let _core = Core;
    job()
}

/// Frees the core, also when the job panics.
struct Core;

impl Drop for Core {
    fn drop(&mut self) {
        *RUNNING.lock().unwrap() -= 1;
        ONE_ENDED.notify_one();
    }
}
