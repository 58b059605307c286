//! A simulated field of sensor nodes.
