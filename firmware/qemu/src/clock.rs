//! Embassy's time. It is read from a counter, since a busy host makes QEMU drop ticks; SysTick only wakes the tasks.

use core::{cell::RefCell, task::Waker};

use cortex_m::{
    interrupt::{self, Mutex},
    peripheral::syst::SystClkSource,
};
use cortex_m_rt::exception;
use embassy_time_driver::{Driver, TICK_HZ, time_driver_impl};
use embassy_time_queue_utils::Queue;

use crate::board::Register;

const CORE_HZ: u32 = 25_000_000;
const COUNTER_HZ: u32 = 100;

struct Clock(Mutex<RefCell<Queue>>);

time_driver_impl!(static CLOCK: Clock = Clock(Mutex::new(RefCell::new(Queue::new()))));

impl Driver for Clock {
    fn now(&self) -> u64 {
        u64::from(Register::Centiseconds.read()) * TICK_HZ / u64::from(COUNTER_HZ)
    }

    fn schedule_wake(&self, at: u64, waker: &Waker) {
        interrupt::free(|token| self.0.borrow(token).borrow_mut().schedule_wake(at, waker));
    }
}

pub(crate) fn start() {
    let Some(cortex_m::Peripherals { SYST: mut tick, .. }) = cortex_m::Peripherals::take() else { return };
    tick.set_clock_source(SystClkSource::Core);
    tick.set_reload(CORE_HZ / COUNTER_HZ - 1);
    tick.enable_interrupt();
    tick.enable_counter();
}

#[exception]
fn SysTick() {
    interrupt::free(|token| CLOCK.0.borrow(token).borrow_mut().next_expiration(CLOCK.now()));
}
