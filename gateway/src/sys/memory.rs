//! Tunes the allocators, and gives freed memory back to the system.
//!
//! glibc's allocator keeps what a burst of queries has used, for as long as the process lives. Other C libraries return
//! it by themselves.

use std::time::Duration;

/// Shorter returns memory sooner, and has a busy gateway fetch the same pages again more often.
const RELEASE_PERIOD: Duration = Duration::from_secs(10);

/// Stops SQLite from counting its memory, which takes one lock for the whole process at each allocation. sqlx allocates
/// for every value that it reads, so queries would spend much of their time waiting for each other.
///
/// Call it before any other thread starts.
#[expect(unsafe_code, reason = "sqlx has no way to configure SQLite itself")]
pub(crate) fn stop_sqlite_counting() {
    let is_on: std::ffi::c_int = 0;
    // SAFETY: this option takes one `int`. No other thread uses SQLite, and once SQLite is in use the call only fails.
    unsafe { libsqlite3_sys::sqlite3_config(libsqlite3_sys::SQLITE_CONFIG_MEMSTATUS, is_on) };
}

/// Never ends.
pub(crate) async fn release_regularly() {
    allocator::limit_spare_room();
    loop {
        tokio::time::sleep(RELEASE_PERIOD).await;
        allocator::release_free_pages();
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "the standard library has no way to tune the allocator")]
mod allocator {
    use nix::libc;

    /// The free room that may stay at the end of each thread's heap, which `malloc_trim` does not reach. Left alone,
    /// the limit grows to twice the largest block that was ever freed.
    const SPARE_BYTES: libc::c_int = 256 * 1024;

    pub(super) fn limit_spare_room() {
        // SAFETY: it takes no pointer, and changes the setting under the allocator's lock.
        unsafe { libc::mallopt(libc::M_TRIM_THRESHOLD, SPARE_BYTES) };
    }

    pub(super) fn release_free_pages() {
        // SAFETY: it takes no pointer, and touches only free blocks, under the allocator's locks.
        unsafe { libc::malloc_trim(0) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod allocator {
    pub(super) fn limit_spare_room() {}

    pub(super) fn release_free_pages() {}
}
