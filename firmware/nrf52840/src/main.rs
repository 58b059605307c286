//! Catchment's node for the nRF52840. It has never run on a physical board; see `docs/reference/firmware.md`.

#![no_std]
#![no_main]

mod radio;
mod sensors;

use catchment_firmware::FEED_PERIOD;
use defmt_rtt as _;
use embassy_executor::Spawner;
use embassy_nrf::{
    config::{Config, HfclkSource, LfclkSource},
    gpio::{Level, Output, OutputDrive},
    nvmc::Nvmc,
    rng::Rng,
    wdt::{self, HaltConfig, Watchdog},
};
use embassy_time::Timer;

use self::{radio::Radio, sensors::Sensors};

/// Long enough for any sensor driver that blocks, and short enough that a hung relay is soon back.
const WATCHDOG_SECONDS: u32 = 8 * FEED_PERIOD.as_secs() as u32;
const WATCHDOG_HZ: u32 = 32_768;

defmt::timestamp!("{=u64:ms}", embassy_time::Instant::now().as_millis());

/// Logs the place and halts. The watchdog then restarts the chip.
#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    if let Some(place) = info.location() {
        defmt::error!("panic at {}:{}", place.file(), place.line());
    }
    loop {
        cortex_m::asm::wfi();
    }
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let mut config = Config::default();
    // The radio needs the crystal, and is always on. Time comes from it too: not every board has a second one, and
    // the RC oscillator would be off by seconds in a minute.
    (config.hfclk_source, config.lfclk_source) = (HfclkSource::ExternalXtal, LfclkSource::Synthesized);
    let chip = embassy_nrf::init(config);

    let mut config = wdt::Config::default();
    (config.timeout_ticks, config.action_during_debug_halt) = (WATCHDOG_SECONDS * WATCHDOG_HZ, HaltConfig::Pause);
    let Ok((_, [mut watchdog])) = Watchdog::try_new(chip.WDT, config) else {
        panic!("an earlier image left the watchdog running, and its reset will stop it")
    };

    let mut flash = Nvmc::new(chip.NVMC);
    let Some(settings) = catchment_firmware::settings(&mut flash) else {
        defmt::error!("the flash has no valid settings; write them with `catchment provision`");
        // LED 1 of the development kit. The watchdog goes unfed, so the chip soon looks for settings again.
        let mut led = Output::new(chip.P0_13, Level::High, OutputDrive::Standard);
        loop {
            led.toggle();
            Timer::after_millis(250).await;
        }
    };

    let (mut rng, mut entropy) = (Rng::new_blocking(chip.RNG), [0; 16]);
    rng.set_bias_correction(true);
    rng.blocking_fill_bytes(&mut entropy);

    let mut radio = Radio::new(chip.RADIO, settings.provision.channel);
    let mut sensors = Sensors::new(chip.TEMP, chip.SAADC).await;
    catchment_firmware::run(settings, entropy, &mut radio, &mut sensors, flash, || watchdog.pet()).await
}
