//! The node on QEMU's `mps2-an386`, a Cortex-M4, for tests. It runs the same loop as the nRF52840, with a serial
//! port for its radio and plain memory for its flash.

#![no_std]
#![no_main]

mod board;
mod clock;
mod radio;

use catchment_protocol::{Sample, Value};
use defmt_rtt as _;
use embassy_executor::Spawner;

use self::{board::Flash, radio::Radio};

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}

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
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    clock::start();
    let Some(settings) = catchment_firmware::settings(&mut Flash) else { panic!("no settings were loaded") };
    let mut radio = Radio::new();
    catchment_firmware::run(settings, radio.entropy(), &mut radio, &mut Sensors, Flash, || ()).await
}
