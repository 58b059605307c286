//! What a device asks of its radio, and the timing that it may count on.

use crate::{Instant, SampleRequest, mac::FCS_LEN};

/// A time on a device's own clock, or a length of time, in periods of its 32,768 Hz crystal.
pub type Ticks = i64;

/// One second.
pub const TICKS_PER_SECOND: Ticks = 32_768;

/// The ticks that last at least this long.
pub const fn ticks_from_micros(micros: i64) -> Ticks {
    (micros * TICKS_PER_SECOND + 999_999) / 1_000_000
}

/// From the call that asks a sleeping radio for work until it can listen or send: 400 µs for the crystal, and 40 µs
/// to ramp up.
pub const START_UP: Ticks = ticks_from_micros(440);
/// From the start of a frame until a receiver knows of it: the preamble, the delimiter and the length.
pub const FRAME_DETECTION: Ticks = ticks_from_micros(192);

/// The channel is busy above this level.
///
/// Links work down to -100 dBm, so the usual -72 dBm would let a node talk over nearly all of its neighbours. The
/// nRF52840 measures nothing below -92 dBm, and 4 dB above that keeps its own noise from blocking the channel.
pub const BUSY_THRESHOLD_DBM: i8 = -88;

/// How long a frame of this many bytes, without its check sequence, is on the air.
pub const fn airtime(length: usize) -> Ticks {
    const PHY_HEADER: usize = 6;
    const MICROS_PER_BYTE: i64 = 32;
    ticks_from_micros((PHY_HEADER + length + FCS_LEN) as i64 * MICROS_PER_BYTE)
}

/// The protocol's time, which is coarser.
pub const fn instant(now: Ticks) -> Instant {
    Instant::from_millis(now * 1_000 / TICKS_PER_SECOND)
}

/// The first tick at which the protocol's time has reached `at`.
pub(crate) fn ticks(at: Instant) -> Ticks {
    // Corrupt timers can be of any size, and sums of ticks must not overflow.
    const FAR_MS: i64 = 1 << 44;
    (at.as_millis().clamp(-FAR_MS, FAR_MS) * TICKS_PER_SECOND + 999).div_euclid(1_000)
}

/// What the host is to do before it polls the [`Device`](super::Device) again.
///
/// The radio works only during `Listen` and `Send`. For those the host sleeps until [`START_UP`] before the given
/// time, and starts the crystal unless it still runs. If that time has passed, it begins as soon as it can.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action<'a> {
    /// Nothing: the device has done work that took time, and needs to know the time again.
    Poll,
    /// Start to read a sensor, and poll again. The value goes to `Device::submit_sample` between any two polls.
    Sample(SampleRequest),
    /// Stop the crystal and sleep. Waking early does no harm.
    Sleep {
        /// When to poll again.
        until: Ticks,
    },
    /// Listen until the first intact frame has been read, whoever it is for, or else until `until`. A frame that has
    /// been detected by then is read to its end.
    Listen {
        /// When the receiver is to be ready.
        from: Ticks,
        /// When to give up.
        until: Ticks,
    },
    /// Send a frame.
    Send {
        /// When its preamble is to begin.
        at: Ticks,
        /// The frame, without its check sequence.
        frame: &'a [u8],
        /// Whether to assess the channel first, and send only if it is below [`BUSY_THRESHOLD_DBM`].
        assess: bool,
    },
}

/// How the last [`Action`] ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome<'a> {
    /// It is over, with nothing to report: the time has come, or the frame has been sent.
    Done,
    /// The frame was not sent, since the channel was busy.
    ChannelBusy,
    /// A frame was read.
    Heard {
        /// The frame, without its check sequence.
        frame: &'a [u8],
        /// The tick in which its preamble began.
        began: Ticks,
        /// Its strength, if the radio measures that.
        rssi_dbm: Option<i8>,
    },
}
