//! Embassy's time. It stands still while the node computes, so a busy machine cannot make the node late.

use core::{
    sync::atomic::{AtomicU32, Ordering::Relaxed},
    task::Waker,
};

use embassy_time_driver::{Driver, time_driver_impl};

struct Clock {
    now: AtomicU32,
    /// The earliest tick that a timer has asked for since time last passed.
    alarm: AtomicU32,
}

time_driver_impl!(static CLOCK: Clock = Clock { now: AtomicU32::new(0), alarm: AtomicU32::new(u32::MAX) });

impl Driver for Clock {
    fn now(&self) -> u64 {
        self.now.load(Relaxed).into()
    }

    // The node is polled each time that time has passed, so it needs no waking.
    fn schedule_wake(&self, at: u64, _: &Waker) {
        self.alarm.fetch_min(at.try_into().unwrap_or(u32::MAX), Relaxed);
    }
}

/// The tick to wait for, which is always a later one.
pub(crate) fn take_alarm() -> u32 {
    CLOCK.alarm.swap(u32::MAX, Relaxed).max(CLOCK.now.load(Relaxed) + 1)
}

pub(crate) fn set(now: u32) {
    CLOCK.now.store(now, Relaxed);
}
