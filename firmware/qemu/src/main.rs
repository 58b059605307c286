//! The node on QEMU's `mps2-an386`, a Cortex-M4, for tests. It runs the same loop as the nRF52840, with a serial
//! port for its radio and its clock, and plain memory for its flash.

#![no_std]
#![no_main]

mod board;
mod clock;
mod host;
mod radio;

use core::pin::pin;

use catchment_firmware::timed;
use catchment_protocol::{Sample, Settings, Value};
use defmt_rtt as _;

use self::{board::Flash, radio::Air};

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}

const HALF_EMPTY_MV: u16 = 2_600;

struct Sensors;

impl catchment_firmware::Sensors for Sensors {
    const NAMES: &[&str] = &["uptime", "stack", "hung"];

    async fn read(&mut self, name: &str) -> Sample {
        let value = match name {
            "uptime" => Value::new(embassy_time::Instant::now().as_millis() as i64, -3),
            "stack" => Value::new(board::stack_used().into(), 0),
            _ => core::future::pending().await,
        };
        value.map_or(Sample::Failed, Sample::Value)
    }

    async fn battery_millivolts(&mut self) -> Option<u16> {
        Some(HALF_EMPTY_MV)
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let (entropy, air) = (host::connect(), Air::default());
    let Some(settings) = catchment_firmware::settings(&mut Flash) else { panic!("no settings were loaded") };
    if !settings.sleeps {
        run_with_a_plain_radio(&settings, entropy, &air);
    }
    let (mut radio, mut sensors) = (&air, Sensors);
    timed::boot::<Sensors, _>(&settings, entropy, &mut Flash, |device, flash| {
        air.block_on(pin!(timed::run(device, &settings, &mut radio, &mut sensors, flash, || ())))
    })
}

/// Not inlined, so that its stack does not count as the sleeping node's.
#[inline(never)]
fn run_with_a_plain_radio(settings: &Settings, entropy: [u8; 16], air: &Air) {
    let (mut radio, mut sensors) = (air, Sensors);
    air.block_on(pin!(catchment_firmware::run(settings.clone(), entropy, &mut radio, &mut sensors, Flash, || ())))
}
