//! What `catchment node` makes of a sensor's output.

use catchment::internal::sensor_value;

pub(crate) fn check(output: &[u8]) {
    for scale in [1.0, 0.001, 1e300] {
        if let Ok(Some(value)) = sensor_value(output, scale) {
            assert!(value.to_f64().is_finite());
            assert_eq!(value.to_string().parse(), Ok(value));
        }
    }
}
