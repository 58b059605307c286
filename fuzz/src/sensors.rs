//! What `catchment node` makes of a sensor's output.

#[path = "../../gateway/src/node/sensors/number.rs"]
mod number;

type Fault = String;

pub(crate) fn check(output: &[u8]) {
    for scale in [1.0, 0.001, 1e300] {
        if let Ok(Some(value)) = number::parse(output, scale) {
            assert!(value.to_f64().is_finite());
            assert_eq!(value.to_string().parse(), Ok(value));
        }
    }
}
