//! Starts and stops the crystal and the radio at given ticks, with no help from the processor.
//!
//! Each step is a compare register of RTC2, joined to a task by the PPI channel of the same number. RTC1 keeps the
//! time; it is read all the while, which can make its compare events fire twice (erratum 179).

use catchment_firmware::timed::now;
use catchment_protocol::device::Ticks;
use embassy_nrf::{
    Peri,
    pac::{
        CLOCK, PPI, RADIO, RTC2,
        common::{Reg, W},
    },
    peripherals,
};

use crate::crystal::{Crystal, SETTLING};

/// The radio ramps up in 40 µs. So it is ready, or its preamble begins, 10 µs into the tick that was asked for.
pub(crate) const RAMP_UP: Ticks = 1;
/// A compare value must be two ticks ahead of the counter, which may tick once more while the value is written.
const NOTICE: Ticks = 3;
const COUNTER_MASK: u32 = (1 << 24) - 1;

#[derive(Clone, Copy)]
enum Step {
    StartCrystal,
    EnableRadio,
    /// Turns the receiver off, unless a frame has begun.
    GiveUp,
    /// Turns the radio off whatever it does, so that every action ends.
    CutOff,
}

const STEPS: usize = 4;
/// The channel by which a frame's start cancels [`Step::GiveUp`], and the group that it disables for that.
const FRAME_CHANNEL: usize = STEPS;
const GIVE_UP_GROUP: usize = 0;

pub(crate) type Task = Reg<u32, W>;

/// What the sequencer owns.
pub(crate) type Parts = (
    Peri<'static, peripherals::RTC2>,
    Peri<'static, peripherals::PPI_CH0>,
    Peri<'static, peripherals::PPI_CH1>,
    Peri<'static, peripherals::PPI_CH2>,
    Peri<'static, peripherals::PPI_CH3>,
    Peri<'static, peripherals::PPI_CH4>,
    Peri<'static, peripherals::PPI_GROUP0>,
);

pub(crate) struct Sequencer {
    crystal: &'static Crystal,
    /// The time at which RTC2 stood at zero. Both counters run on one clock.
    origin: Ticks,
}

impl Sequencer {
    pub(crate) fn new(_parts: Parts, crystal: &'static Crystal) -> Self {
        PPI.chg(GIVE_UP_GROUP).write(|group| group.set_ch(Step::GiveUp as usize, true));
        connect(FRAME_CHANNEL, RADIO.events_framestart().as_ptr(), PPI.tasks_chg(GIVE_UP_GROUP).dis());
        RTC2.tasks_start().write_value(1);
        loop {
            let (before, counter) = (now(), RTC2.counter().read().counter());
            if counter != 0 && now() == before {
                return Self { crystal, origin: before - Ticks::from(counter) };
            }
        }
    }

    /// Triggers `enable` at `at`, or as soon after it as the crystal allows.
    ///
    /// The radio is turned off at `give_up` unless a frame has begun, and in any case `longest` after that time or
    /// after its start.
    pub(crate) fn arm(&mut self, enable: Task, at: Ticks, give_up: Option<Ticks>, longest: Ticks) {
        cortex_m::interrupt::free(|_| {
            let (began, crystal_at) = (now(), at - SETTLING);
            let soonest = began + NOTICE;
            let at = if crystal_at >= soonest {
                self.schedule(Step::StartCrystal, crystal_at, CLOCK.tasks_hfclkstart());
                self.crystal.rest_until(Some(crystal_at));
                at
            } else {
                at.max(self.crystal.start(began))
            };
            let end = give_up.unwrap_or(at).max(at + RAMP_UP + 1).max(soonest);
            if give_up.is_some() {
                self.schedule(Step::GiveUp, end, RADIO.tasks_disable());
            }
            self.schedule(Step::CutOff, end + longest, RADIO.tasks_disable());
            if at >= soonest {
                self.schedule(Step::EnableRadio, at, enable);
            } else {
                while now() < at {}
                enable.write_value(1);
            }
        });
    }

    /// Cancels the steps that have not happened. The crystal runs on, for an action that follows at once.
    pub(crate) fn disarm(&mut self) {
        PPI.chenclr().write(|channels| (0..STEPS).for_each(|step| channels.set_ch(step, true)));
        RTC2.evtenclr().write(|events| (0..STEPS).for_each(|step| events.set_compare(step, true)));
    }

    pub(crate) fn stop_crystal(&mut self) {
        self.crystal.rest_until(None);
    }

    fn schedule(&self, step: Step, at: Ticks, task: Task) {
        let step = step as usize;
        RTC2.cc(step).write(|compare| compare.set_compare((at - self.origin) as u32 & COUNTER_MASK));
        RTC2.events_compare(step).write_value(0);
        RTC2.evtenset().write(|events| events.set_compare(step, true));
        connect(step, RTC2.events_compare(step).as_ptr(), task);
    }
}

fn connect(channel: usize, event: *mut u32, task: Task) {
    PPI.ch(channel).eep().write_value(event as u32);
    PPI.ch(channel).tep().write_value(task.as_ptr() as u32);
    PPI.chenset().write(|channels| channels.set_ch(channel, true));
}
