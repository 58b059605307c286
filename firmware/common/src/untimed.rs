//! The node on a board with a plain [`Radio`]. It always listens, and keeps only its frame counter in flash.

use core::cell::RefCell;

use catchment_protocol::{
    Provision, Settings, TooManySensors,
    device::{Device, Ticks, airtime},
};
use embassy_futures::select::{Either3, select3};
use embassy_time::{Duration, Timer};
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashError, NorFlashErrorKind, ReadNorFlash};
use static_cell::StaticCell;

use crate::{
    FrameBuffer, Radio, Sensors,
    clock::{now, sleep_until},
    node_loop,
    timed::{Arrival, TimedRadio},
};

/// The longest time between two feeds of the watchdog while all is well.
pub const FEED_PERIOD: Duration = Duration::from_secs(1);

static DEVICE: StaticCell<Result<Device, TooManySensors>> = StaticCell::new();

/// Runs a node that always listens, for ever. `entropy` must be fresh at each boot.
///
/// Of the flash it uses the two pages after that of the settings. Its queue is in RAM.
///
/// # Panics
/// If [`Sensors::NAMES`] breaks its limits, or when called twice.
pub async fn run<S: Sensors, F: NorFlash>(
    settings: impl Into<Settings>,
    entropy: [u8; 16],
    radio: &mut impl Radio,
    sensors: &mut S,
    flash: F,
    feed_watchdog: impl FnMut(),
) -> ! {
    let mut settings = settings.into();
    if core::mem::take(&mut settings.sleeps) {
        #[cfg(feature = "defmt")]
        defmt::warn!("this board's radio cannot sleep, so the node stays awake");
    }
    let mut flash = CounterPages(flash);
    let device = boot::<S>(&settings, entropy, &mut flash);
    let feed_watchdog = RefCell::new(feed_watchdog);
    let feed = || feed_watchdog.borrow_mut()();
    node_loop::run(device, &settings, &mut Untimed { radio, feed }, sensors, &mut flash, feed).await
}

/// Not inlined, so that the stack which making a device takes is free again while it runs.
#[inline(never)]
fn boot<S: Sensors>(settings: &Settings, entropy: [u8; 16], flash: &mut impl NorFlash) -> &'static mut Device {
    let boot = || Device::boot(settings, entropy, &node_loop::attributes::<S>(), flash, now());
    let Ok(device) = DEVICE.init_with(boot) else { unreachable!("the sensors were counted") };
    device.forgo_slots();
    device
}

/// A plain radio, timed as well as the processor can.
struct Untimed<'a, R, W> {
    radio: &'a mut R,
    /// Feeds the watchdog, since a listen may last longer than [`FEED_PERIOD`].
    feed: W,
}

impl<R: Radio, W: Fn()> TimedRadio for Untimed<'_, R, W> {
    async fn listen(&mut self, _from: Ticks, until: Ticks, frame: &mut FrameBuffer) -> Option<Arrival> {
        let feeding = async {
            loop {
                Timer::after(FEED_PERIOD).await;
                (self.feed)();
            }
        };
        let Either3::First(()) = select3(self.radio.receive(frame), sleep_until(until), feeding).await else {
            return None;
        };
        Some(Arrival { began: now() - airtime(frame.len()), rssi_dbm: self.radio.rssi_dbm() })
    }

    // With no slots only an acknowledgement has a time, and the radio's assessment delays that enough.
    async fn send(&mut self, _at: Ticks, frame: &[u8], _assess: bool) -> bool {
        self.radio.try_send(frame).await
    }

    fn power_down(&mut self) {}
}

/// Refuses every address outside the frame counter's pages. The board may have its image there, or no flash.
struct CounterPages<F>(F);

impl<F: NorFlash> CounterPages<F> {
    fn reach(&mut self, from: u32, length: usize) -> Result<&mut F, NorFlashErrorKind> {
        let start = Provision::ADDRESS as usize + F::ERASE_SIZE;
        let is_inside = from as usize >= start && from as usize + length <= start + 2 * F::ERASE_SIZE;
        is_inside.then_some(&mut self.0).ok_or(NorFlashErrorKind::OutOfBounds)
    }
}

impl<F> ErrorType for CounterPages<F> {
    type Error = NorFlashErrorKind;
}

impl<F: NorFlash> ReadNorFlash for CounterPages<F> {
    const READ_SIZE: usize = F::READ_SIZE;

    fn read(&mut self, at: u32, bytes: &mut [u8]) -> Result<(), NorFlashErrorKind> {
        self.reach(at, bytes.len())?.read(at, bytes).map_err(|error| error.kind())
    }

    fn capacity(&self) -> usize {
        self.0.capacity()
    }
}

impl<F: NorFlash> NorFlash for CounterPages<F> {
    const WRITE_SIZE: usize = F::WRITE_SIZE;
    const ERASE_SIZE: usize = F::ERASE_SIZE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), NorFlashErrorKind> {
        self.reach(from, to.saturating_sub(from) as usize)?.erase(from, to).map_err(|error| error.kind())
    }

    fn write(&mut self, at: u32, bytes: &[u8]) -> Result<(), NorFlashErrorKind> {
        self.reach(at, bytes.len())?.write(at, bytes).map_err(|error| error.kind())
    }
}
