//! A library that the tests load into the gateway with `LD_PRELOAD`, to give it a faulty disk and clock.
//!
//! This file is the root of a crate of its own, which `machine.rs` builds with `rustc` alone.
//! `unsafe` is needed to stand in for the C library's functions; each passes on the
//! pointers that it was given, so its callers' guarantees are those that the real function needs.

mod shadow;

use std::{
    collections::BTreeMap,
    env,
    ffi::{CStr, c_char, c_int, c_long, c_void},
    fs::{self, File},
    io::Seek,
    mem::{ManuallyDrop, transmute_copy},
    ops::Range,
    os::{fd::FromRawFd, unix::fs::MetadataExt},
    path::PathBuf,
    sync::{LazyLock, Mutex},
    thread,
    time::Duration,
};

use shadow::Shadow;

const RTLD_NEXT: *mut c_void = -1isize as _;
const CLOCK_REALTIME: c_int = 0;
const EIO: c_int = 5;
const ENOSPC: c_int = 28;
/// A full disk still has room in a file's last block.
const BLOCK: u64 = 4096;
const SLOW_SYNC: Duration = Duration::from_millis(50);

/// Holds the data folder, the shadow, and a file for each fault that is on.
static MACHINE: LazyLock<PathBuf> = LazyLock::new(|| env::var_os("FAULTS_MACHINE").unwrap().into());
/// What was written to each file since this process last synced it.
static UNSYNCED: Mutex<BTreeMap<u64, Option<Range<u64>>>> = Mutex::new(BTreeMap::new());

unsafe extern "C" {
    fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void;
    fn __errno_location() -> *mut c_int;
}

/// The C library's function, which must be of type `F`.
unsafe fn real<F>(name: &CStr) -> F {
    unsafe { transmute_copy(&dlsym(RTLD_NEXT, name.as_ptr())) }
}

fn fail(error: c_int) -> c_int {
    unsafe { *__errno_location() = error };
    -1
}

fn is_on(fault: &str) -> bool {
    MACHINE.join(fault).exists()
}

/// The file, if it is in the data folder. It must not be closed, which would also lift SQLite's locks.
fn on_disk(fd: c_int) -> Option<(ManuallyDrop<File>, PathBuf)> {
    let path = fs::read_link(format!("/proc/self/fd/{fd}")).ok()?;
    path.starts_with(MACHINE.join("data")).then(|| (ManuallyDrop::new(unsafe { File::from_raw_fd(fd) }), path))
}

fn write_with(fd: c_int, offset: Option<u64>, mut count: usize, write: impl FnOnce(usize) -> isize) -> isize {
    let Some((mut file, _)) = on_disk(fd) else { return write(count) };
    let (about, start) = (file.metadata().unwrap(), offset.unwrap_or_else(|| file.stream_position().unwrap()));
    if is_on("full") {
        count = count.min(about.len().next_multiple_of(BLOCK).saturating_sub(start) as usize);
        if count == 0 {
            return fail(ENOSPC) as isize;
        }
    }
    let written = write(count);
    if written > 0
        && let Some(unsynced) = UNSYNCED.lock().unwrap().get_mut(&about.ino())
    {
        // A file that is open for appending is written at its end, wherever its position was.
        let end = offset.map_or_else(|| file.stream_position().unwrap(), |start| start + written as u64);
        let old = unsynced.take().unwrap_or(start..end);
        *unsynced = Some(old.start.min(start)..old.end.max(end));
    }
    written
}

#[unsafe(no_mangle)]
unsafe extern "C" fn write(fd: c_int, bytes: *const c_void, count: usize) -> isize {
    type Write = unsafe extern "C" fn(c_int, *const c_void, usize) -> isize;
    write_with(fd, None, count, |count| unsafe { real::<Write>(c"write")(fd, bytes, count) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pwrite64(fd: c_int, bytes: *const c_void, count: usize, offset: u64) -> isize {
    type Write = unsafe extern "C" fn(c_int, *const c_void, usize, u64) -> isize;
    write_with(fd, Some(offset), count, |count| unsafe { real::<Write>(c"pwrite64")(fd, bytes, count, offset) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pwrite(fd: c_int, bytes: *const c_void, count: usize, offset: u64) -> isize {
    unsafe { pwrite64(fd, bytes, count, offset) }
}

/// The shadow takes the place of the real disk, which is spared the sync.
#[unsafe(no_mangle)]
extern "C" fn fsync(fd: c_int) -> c_int {
    let Some((file, path)) = on_disk(fd) else { return 0 };
    if is_on("slow") {
        thread::sleep(SLOW_SYNC);
    }
    if is_on("failing") {
        return fail(EIO);
    }
    if !is_on("lying") {
        let (shadow, mut unsynced) = (Shadow::of(&MACHINE), UNSYNCED.lock().unwrap());
        if path.is_dir() {
            shadow.sync_folder(&path);
        } else {
            // An earlier process may have left any part of it unsynced.
            let range = unsynced.insert(file.metadata().unwrap().ino(), None).unwrap_or(Some(0..u64::MAX));
            shadow.sync_file(&file, &path, range.unwrap_or_default());
        }
    }
    0
}

#[unsafe(no_mangle)]
extern "C" fn fdatasync(fd: c_int) -> c_int {
    fsync(fd)
}

/// A `timespec` starts with its seconds.
#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: c_int, time: *mut c_long) -> c_int {
    let result = unsafe { real::<unsafe extern "C" fn(c_int, *mut c_long) -> c_int>(c"clock_gettime")(clock, time) };
    if result == 0
        && clock == CLOCK_REALTIME
        && let Ok(offset) = fs::read_to_string(MACHINE.join("clock"))
    {
        unsafe { *time += offset.parse::<c_long>().unwrap() };
    }
    result
}
