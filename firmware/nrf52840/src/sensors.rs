//! What this node measures. A new sensor takes a field for its driver, a name in `NAMES`, and an arm in `read`.

use catchment_protocol::{Sample, Value};
use embassy_nrf::{
    Peri, bind_interrupts,
    peripherals::{SAADC, TEMP},
    saadc::{self, ChannelConfig, Saadc, VddInput},
    temp::{self, Temp},
};

use crate::{crystal::Crystal, power};

/// The converter's defaults: 12 bits, a reference of 0.6 V and a gain of 1/6.
const ADC_STEPS: i32 = 1 << 12;
const ADC_FULL_SCALE_MV: i32 = 3_600;

bind_interrupts!(struct Interrupts {
    SAADC => saadc::InterruptHandler;
    TEMP => temp::InterruptHandler;
});

pub(crate) struct Sensors {
    thermometer: Temp<'static>,
    adc: Peri<'static, SAADC>,
    crystal: &'static Crystal,
}

impl Sensors {
    pub(crate) fn new(temp: Peri<'static, TEMP>, adc: Peri<'static, SAADC>, crystal: &'static Crystal) -> Self {
        Self { thermometer: Temp::new(temp, Interrupts), adc, crystal }
    }

    /// The die's temperature. The thermometer has its stated accuracy only while the crystal runs.
    async fn quarter_degrees(&mut self) -> i32 {
        let _crystal = self.crystal.hold().await;
        self.thermometer.read().await.to_bits()
    }

    /// The converter's driver lives for one reading, since dropping it is what turns the converter off.
    async fn supply_mv(&mut self) -> i32 {
        let channels = [ChannelConfig::single_ended(VddInput)];
        let mut adc = Saadc::new(self.adc.reborrow(), Interrupts, saadc::Config::default(), channels);
        adc.calibrate().await;
        let mut steps = [0];
        // The first result after a calibration is not to be trusted.
        adc.sample(&mut steps).await;
        adc.sample(&mut steps).await;
        i32::from(steps[0]) * ADC_FULL_SCALE_MV / ADC_STEPS
    }
}

impl catchment_firmware::Sensors for Sensors {
    const NAMES: &[&str] = &["temperature", "voltage"];

    async fn read(&mut self, name: &str) -> Sample {
        let value = match name {
            "temperature" => Value::new(i64::from(self.quarter_degrees().await) * 25, -2),
            "voltage" => Value::new(self.supply_mv().await.into(), -3),
            _ => None,
        };
        value.map_or(Sample::Failed, Sample::Value)
    }

    async fn battery_millivolts(&mut self) -> Option<u16> {
        if power::is_regulated() { None } else { self.supply_mv().await.try_into().ok() }
    }
}
