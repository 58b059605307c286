//! A simulated field of sensor nodes.

#[allow(dead_code, unused_imports)]
pub mod input;
