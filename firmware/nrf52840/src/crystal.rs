//! The 32 MHz crystal, which the radio and the thermometer share. It draws about 0.25 mA, so it runs only for them.

use core::cell::Cell;

use catchment_firmware::timed::{now, sleep_until};
use catchment_protocol::device::{START_UP, Ticks};
use embassy_nrf::pac::CLOCK;

use crate::sequencer::RAMP_UP;

/// The time that the crystal is given to settle. Nordic's driver allows it 360 µs.
pub(crate) const SETTLING: Ticks = START_UP - RAMP_UP;

pub(crate) struct Crystal {
    /// Whether the 32 kHz clock is made from it, so that it must never stop.
    keeps_time: bool,
    /// When it was, or will be, started for the radio.
    radio_from: Cell<Option<Ticks>>,
    is_held: Cell<bool>,
}

impl Crystal {
    pub(crate) fn new(keeps_time: bool) -> Self {
        Self { keeps_time, radio_from: Cell::new(keeps_time.then_some(-SETTLING)), is_held: Cell::new(false) }
    }

    /// Starts it for the radio, unless it runs already. Gives the time from which the radio can use it.
    pub(crate) fn start(&self, now: Ticks) -> Ticks {
        let from = self.radio_from.get().unwrap_or_else(|| {
            CLOCK.tasks_hfclkstart().write_value(1);
            now
        });
        self.radio_from.set(Some(from));
        from + SETTLING
    }

    /// Stops it, since the radio does not need it before hardware starts it again at the given time, if any.
    pub(crate) fn rest_until(&self, restart: Option<Ticks>) {
        if !self.keeps_time {
            self.radio_from.set(restart);
            self.stop_if_idle();
        }
    }

    /// Keeps it running, and settled, for as long as the result lives.
    pub(crate) async fn hold(&self) -> Held<'_> {
        let held = Held(self);
        self.is_held.set(true);
        CLOCK.tasks_hfclkstart().write_value(1);
        sleep_until(now() + SETTLING).await;
        held
    }

    fn stop_if_idle(&self) {
        // The clock may tick between the check and the stop.
        if !self.is_held.get() && self.radio_from.get().is_none_or(|from| from > now() + 1) {
            CLOCK.tasks_hfclkstop().write_value(1);
        }
    }

    /// Logs how long a crystal that is off takes to start. The radio does not wait for a slow one, and is off its
    /// frequency until that has settled.
    pub(crate) fn check(&self) {
        CLOCK.events_hfclkstarted().write_value(0);
        let began = now();
        CLOCK.tasks_hfclkstart().write_value(1);
        while CLOCK.events_hfclkstarted().read() == 0 {}
        let taken = now() - began;
        self.stop_if_idle();
        if taken < SETTLING {
            defmt::info!("the 32 MHz crystal starts in {} ticks, of {} allowed", taken, SETTLING - 1);
        } else {
            defmt::error!(
                "the 32 MHz crystal takes {} ticks to start, which is too slow for a node that sleeps",
                taken
            );
        }
    }
}

pub(crate) struct Held<'a>(&'a Crystal);

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.0.is_held.set(false);
        self.0.stop_if_idle();
    }
}
