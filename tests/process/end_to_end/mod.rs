//! The built binary from end to end: a simulated field, a serial port, the gateway, a store, the API and SQL.

mod aggregates;
mod demo;
mod firmware;
mod fixtures;
mod generated_field;
mod key_change;
mod measured_field;
mod node;
mod node_restarts;
mod odd_values;
mod openthread;
mod pairing;
mod schemes;
mod two_gateways;
