//! The system's clocks that outlast a process.

use std::time::Duration;

pub(crate) use self::kernel::{is_calendar_synchronized, since_boot};

/// Names this boot of the machine.
pub(crate) fn boot_id() -> Option<String> {
    let id = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(id.trim().to_owned()).filter(|id| !id.is_empty())
}

#[cfg(target_os = "linux")]
mod kernel {
    use nix::{libc, time::ClockId};

    use super::Duration;

    /// The time since the machine booted, with any time that it was suspended. Nobody can set it.
    pub(crate) fn since_boot() -> Option<Duration> {
        ClockId::CLOCK_BOOTTIME.now().ok().map(Duration::from)
    }

    /// Whether a time service, such as NTP, has set the calendar clock and kept it right in the last nine hours or so.
    #[expect(unsafe_code, reason = "neither the standard library nor nix wraps adjtimex")]
    pub(crate) fn is_calendar_synchronized() -> bool {
        // SAFETY: `timex` holds only integers, so zeros are a valid value. With `modes` 0 the call only fills it in.
        let state = unsafe { libc::adjtimex(&mut std::mem::zeroed()) };
        state >= 0 && state != libc::TIME_ERROR
    }
}

#[cfg(not(target_os = "linux"))]
mod kernel {
    pub(crate) fn since_boot() -> Option<super::Duration> {
        None
    }

    pub(crate) fn is_calendar_synchronized() -> bool {
        false
    }
}
