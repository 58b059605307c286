//! The node on QEMU's `mps2-an386`, a Cortex-M4, for tests. It runs the same loop as the nRF52840, with a serial
//! port for its radio and its clock, and plain memory for its flash.

#![no_std]
#![no_main]

mod board;
mod clock;
mod host;
mod radio;

use catchment_firmware::timed;
use catchment_protocol::{Sample, Value};
use defmt_rtt as _;
use embassy_executor::Spawner;
use embassy_futures::select::select;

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

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let (entropy, air) = (host::connect(), Air::default());
    let Some(settings) = catchment_firmware::settings(&mut Flash) else { panic!("no settings were loaded") };
    let node = async {
        // A node that is awake stands for a board with a plain radio.
        if settings.sleeps {
            timed::run(&settings, entropy, &mut &air, &mut Sensors, Flash, None, || ()).await
        } else {
            catchment_firmware::run(settings, entropy, &mut &air, &mut Sensors, Flash, || ()).await
        }
    };
    select(node, air.pass_time()).await;
}
