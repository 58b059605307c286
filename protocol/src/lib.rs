//! Catchment's mesh protocol.

#![no_std]
