//! What this node measures. A new sensor takes a field for its driver, a name in `NAMES`, and an arm in `read`.

use catchment_protocol::{Sample, Value};
use embassy_nrf::{
    Peri, bind_interrupts,
    peripherals::{SAADC, TEMP},
    saadc::{self, ChannelConfig, Saadc, VddInput},
    temp::{self, Temp},
};

/// The converter's defaults: 12 bits, a reference of 0.6 V and a gain of 1/6.
const ADC_STEPS: i32 = 1 << 12;
const ADC_FULL_SCALE_MV: i32 = 3_600;

bind_interrupts!(struct Interrupts {
    SAADC => saadc::InterruptHandler;
    TEMP => temp::InterruptHandler;
});

pub(crate) struct Sensors {
    thermometer: Temp<'static>,
    adc: Saadc<'static, 1>,
}

impl Sensors {
    pub(crate) async fn new(temp: Peri<'static, TEMP>, saadc: Peri<'static, SAADC>) -> Self {
        let adc = Saadc::new(saadc, Interrupts, saadc::Config::default(), [ChannelConfig::single_ended(VddInput)]);
        adc.calibrate().await;
        let mut sensors = Self { thermometer: Temp::new(temp, Interrupts), adc };
        // The first result after a calibration is not to be trusted.
        sensors.supply_mv().await;
        sensors
    }

    async fn supply_mv(&mut self) -> i32 {
        let mut steps = [0];
        self.adc.sample(&mut steps).await;
        i32::from(steps[0]) * ADC_FULL_SCALE_MV / ADC_STEPS
    }
}

impl catchment_firmware::Sensors for Sensors {
    const NAMES: &[&str] = &["temperature", "voltage"];

    async fn read(&mut self, name: &str) -> Sample {
        let value = match name {
            // The die's temperature comes in quarters of a degree.
            "temperature" => Value::new(i64::from(self.thermometer.read().await.to_bits()) * 25, -2),
            "voltage" => Value::new(self.supply_mv().await.into(), -3),
            _ => None,
        };
        value.map_or(Sample::Failed, Sample::Value)
    }
}
