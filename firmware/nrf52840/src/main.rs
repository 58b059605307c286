//! Catchment's node for the nRF52840. It has never run on a physical board; see `docs/reference/firmware.md`.

#![no_std]
#![no_main]

mod aes;
mod crystal;
mod executor;
mod power;
mod radio;
mod sensors;
mod sequencer;

use core::pin::pin;

use catchment_firmware::timed;
use catchment_protocol::{
    Settings,
    device::{LONGEST_ACTION, TICKS_PER_SECOND},
};
use defmt_rtt as _;
use embassy_nrf::{
    gpio::{Level, Output, OutputDrive},
    nvmc::Nvmc,
    pac,
    peripherals::NVMC,
    rng::Rng,
    wdt::{self, HaltConfig, Watchdog},
};
use embassy_time::Timer;

use self::{crystal::Crystal, executor::block_on, radio::Radio, sensors::Sensors, sequencer::Sequencer};

/// The margin is long enough for any sensor driver that blocks, and short enough that a hung relay is soon back.
const WATCHDOG_TICKS: u32 = (LONGEST_ACTION + 8 * TICKS_PER_SECOND) as u32;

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

#[cortex_m_rt::entry]
fn main() -> ! {
    let settings = read_settings();
    if settings.as_ref().is_some_and(|settings| settings.sleeps) {
        defmt::info!("waiting for the 32 kHz crystal");
    }
    let chip = embassy_nrf::init(power::config(settings.as_ref()));
    // The instruction cache saves current, and time that the turn from a frame to its acknowledgement needs.
    pac::NVMC.icachecnf().write(|cache| cache.set_cacheen(true));

    let mut config = wdt::Config::default();
    (config.timeout_ticks, config.action_during_debug_halt) = (WATCHDOG_TICKS, HaltConfig::Pause);
    let Ok((_, [mut watchdog])) = Watchdog::try_new(chip.WDT, config) else {
        panic!("an earlier image left the watchdog running, and its reset will stop it")
    };

    let Some(settings) = settings else {
        defmt::error!("the flash has no valid settings; write them with `catchment provision`");
        // LED 1 of the board. The watchdog goes unfed, so the chip soon looks for settings again.
        #[cfg(feature = "usb-dongle")]
        let pin = chip.P0_06;
        #[cfg(not(feature = "usb-dongle"))]
        let pin = chip.P0_13;
        let mut led = Output::new(pin, Level::High, OutputDrive::Standard);
        loop {
            led.toggle();
            block_on(pin!(Timer::after_millis(250)));
        }
    };

    let (mut rng, mut entropy) = (Rng::new_blocking(chip.RNG), [0; 16]);
    rng.set_bias_correction(true);
    rng.blocking_fill_bytes(&mut entropy);
    drop(rng);

    let Some(crystal) = cortex_m::singleton!(: Crystal = Crystal::new(!settings.sleeps)) else {
        unreachable!("`main` runs once")
    };
    if settings.sleeps {
        crystal.check();
    }
    let parts = (chip.RTC2, chip.PPI_CH0, chip.PPI_CH1, chip.PPI_CH2, chip.PPI_CH3, chip.PPI_CH4, chip.PPI_GROUP0);
    let mut radio = Radio::new(chip.RADIO, Sequencer::new(parts, crystal), settings.provision.channel);
    let mut sensors = Sensors::new(chip.TEMP, chip.SAADC, crystal);
    timed::boot::<Sensors, _>(&settings, entropy, &mut Nvmc::new(chip.NVMC), |device, flash| {
        device.use_aes(&settings.provision.key, aes::encrypt);
        block_on(pin!(timed::run(device, &settings, &mut radio, &mut sensors, flash, || watchdog.pet())))
    })
}

/// The settings choose the clocks, so they are read before embassy starts those and hands out the peripherals.
#[allow(unsafe_code)]
fn read_settings() -> Option<Settings> {
    // SAFETY: nothing else has the flash controller yet, and this driver is gone before anything does.
    catchment_firmware::settings(&mut Nvmc::new(unsafe { NVMC::steal() }))
}
