//! Plausible sensor values: a daily cycle, slow weather, a bias for each node and a little noise.

use std::f64::consts::TAU;

use catchment_protocol::{Attribute, Value};

use crate::agenda::{Micros, SECOND, seconds};
use crate::random::{Stream, within};

/// A run starts in the morning, when there is light and values are on the move.
const START_HOUR: f64 = 9.0;
/// The weather drifts from one random level to the next in this time.
const WEATHER_STEP: Micros = 6 * 3600 * SECOND;
// Shares of a quantity's daily swing.
const WEATHER: f64 = 0.3;
const BIAS: f64 = 0.3;
const NOISE: f64 = 0.02;

struct Shape {
    mean: f64,
    /// From the mean to the peak.
    swing: f64,
    peak_hour: f64,
    decimals: i8,
    /// A sensor gives no less.
    floor: f64,
}

impl Shape {
    fn of(attribute: &Attribute) -> Self {
        let (mean, swing, peak_hour, decimals, floor) = match attribute.as_str() {
            "temperature" => (20.0, 5.0, 15.0, 2, -40.0),
            "humidity" => (55.0, 15.0, 4.0, 1, 0.0),
            "light" => (50.0, 800.0, 13.0, 0, 0.0),
            "voltage" => (2.9, 0.04, 15.0, 3, 0.0),
            "pressure" => (101_325.0, 300.0, 10.0, 0, 0.0),
            "co2" => (650.0, 150.0, 16.0, 0, 400.0),
            "moisture" => (32.0, 3.0, 6.0, 1, 0.0),
            "noise" => (45.0, 10.0, 14.0, 1, 0.0),
            _ => (50.0, 20.0, 12.0, 1, 0.0),
        };
        Self { mean, swing, peak_hour, decimals, floor }
    }
}

/// What a node's sensor shows at a time. It depends on the arguments alone, so the report can work it out again.
pub(super) fn value(seed: u64, node: usize, attribute: &Attribute, at: Micros) -> Option<Value> {
    let shape = Shape::of(attribute);
    let seed = attribute.as_str().bytes().fold(seed, |seed, byte| seed.rotate_left(7) ^ u64::from(byte | 0x20));
    let hour = START_HOUR + seconds(at) / 3600.0;
    let daily = (TAU * (hour - shape.peak_hour) / 24.0).cos();

    let level = |step: Micros| within(&mut Stream::Weather.rng(seed, step as usize), WEATHER);
    let (step, part) = (at / WEATHER_STEP, (at % WEATHER_STEP) as f64 / WEATHER_STEP as f64);
    let weather = level(step) * (1.0 - part) + level(step + 1) * part;

    let mut own = Stream::Sensor.rng(seed, node);
    let bias = within(&mut own, BIAS);
    let noise = within(&mut Stream::Sensor.rng(own.u64(..), (at / SECOND) as usize), NOISE);

    let number = (shape.mean + shape.swing * (daily + weather + bias + noise)).max(shape.floor);
    Value::new((number * 10f64.powi(shape.decimals.into())).round() as i64, -shape.decimals)
}
