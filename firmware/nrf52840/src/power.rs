//! Chooses the chip's clocks and regulators.

use catchment_protocol::Settings;
use embassy_nrf::{
    config::{Config, HfclkSource, LfclkSource, Reg0Voltage},
    pac::{POWER, UICR, power::vals::Mainregstatus, uicr::vals::Vout},
};

/// Only a node that needs them uses the 32 kHz crystal and the DC/DC converter, since not every board has their parts.
pub(crate) fn config(settings: Option<&Settings>) -> Config {
    let mut config = Config::default();
    let (sleeps, has_battery) = settings.map_or((false, false), |it| (it.sleeps, it.battery_mah.is_some()));
    // The RC oscillator is no choice for either: it would be off by seconds in a minute.
    (config.hfclk_source, config.lfclk_source) = if sleeps {
        (HfclkSource::Internal, LfclkSource::ExternalXtal)
    } else {
        (HfclkSource::ExternalXtal, LfclkSource::Synthesized)
    };
    config.dcdc.reg1 = sleeps || has_battery;
    // An erased dongle runs at 1.8 V, too low for its LEDs and for many probes. Other boards may need just that.
    if cfg!(feature = "usb-dongle") && UICR.regout0().read().vout() == Vout::Default {
        config.dcdc.reg0_voltage = Some(Reg0Voltage::_3V0);
    }
    config
}

/// Whether the chip makes VDD itself, from USB or another supply on VDDH.
pub(crate) fn is_regulated() -> bool {
    POWER.mainregstatus().read().mainregstatus() == Mainregstatus::High
}
